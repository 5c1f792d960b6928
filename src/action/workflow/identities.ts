import { throwAny, usageError } from '../../base/errors.ts'
import { isRecord } from '../../base/json.ts'
import { didYouMean } from '../../base/suggest.ts'
import { quote } from '../../base/text.ts'
import { canonicalHost, isHost } from '../../oci/reference.ts'
import { parseTypedYaml } from '../../options/typed-yaml.ts'

interface IdentityType {
  readonly required: readonly string[]
  /** With their defaults. */
  readonly optional?: Readonly<Record<string, string>>
  /** The hosts that may get this vendor's token, and that docker/login-action logs in to under that very name. */
  readonly hosts: RegExp
  readonly remedy: string
}

const ecrPublic = 'public.ecr.aws'
/** ECR Public gives tokens in no other region: https://github.com/aws-actions/amazon-ecr-login/issues/537 */
const ecrPublicRegion = 'us-east-1'

/** The first three have the keys of docker/github-builder, and the last those of azure/login. */
const types: Readonly<Record<string, IdentityType>> = {
  'aws-ecr': {
    required: ['registry', 'role-to-assume', 'region'],
    // docker/login-action does not know FIPS hosts, and stores the login of a dual-stack host under the IPv4 name:
    // https://github.com/docker/login-action/blob/master/src/aws.ts
    hosts: /^public\.ecr\.aws$|^\d{12}\.dkr\.ecr\.[\w-]+\.amazonaws\.(com|com\.cn|eu)$/,
    remedy:
      `Write its host alone, such as 123456789012.dkr.ecr.us-east-1.amazonaws.com or ${ecrPublic}. ` +
      'For a FIPS or dual-stack host, log in with `aws ecr get-login-password` in a job of your own, and use the action as a step.',
  },
  'gcp-wif': {
    required: ['registry', 'workload_identity_provider', 'service_account'],
    optional: { project_id: '' },
    hosts: /(^|\.)(pkg\.dev|gcr\.io)$/,
    remedy: 'Write its host alone, such as us-docker.pkg.dev.',
  },
  dockerhub: {
    required: ['username', 'connection_id'],
    optional: { registry: 'docker.io' },
    // https://github.com/docker/login-action/blob/master/src/dockerhub.ts
    hosts: /^(docker|dhi|registry-1-stage\.docker)\.io$/,
    remedy: 'Write docker.io or dhi.io, or leave it out.',
  },
  'azure-acr': {
    required: ['registry', 'client-id', 'tenant-id'],
    optional: { 'subscription-id': '' },
    hosts: /\.azurecr\.io$/,
    remedy: 'Write its host alone, such as acme.azurecr.io.',
  },
}

export type Identities = Record<string, Readonly<Record<string, string>>>

/** From each type to its entry. A workflow has one set of steps for each type, and so takes one entry of each. */
export async function parseIdentities(text: string): Promise<Identities> {
  const value = await parseTypedYaml(text, 'Write a YAML list whose items have a `type`, and the keys of that type.')
  const identities: Identities = {}
  const errors = [value || []].flat().flatMap((item: unknown, at) => {
    const refusal = (problem: string, remedy: string): Error[] => [usageError(`Item ${at + 1} ${problem}.`, remedy)]
    const choices = `The types are ${Object.keys(types).join(', ')}.`
    if (!isRecord(item) || typeof item.type !== 'string') return refusal('has no `type`', choices)
    const { type: name, ...given } = item
    const type = Object.hasOwn(types, name) ? types[name] : undefined
    if (!type) return refusal(`has the unknown type ${quote(name)}`, didYouMean(name, Object.keys(types)) + choices)
    if (name in identities)
      return refusal(`is a second of the type ${name}`, 'Give one of each type, and allow it all repositories.')
    const keys = [...type.required, ...Object.keys(type.optional ?? {})]
    const list = `Its keys are ${keys.join(', ')}. A password goes into the secret \`registry-auth\`.`
    const unknown = Object.keys(given).find((key) => !keys.includes(key))
    if (unknown) return refusal(`(${name}) has the unknown key ${quote(unknown)}`, didYouMean(unknown, keys) + list)
    const fields = keys.map((key) => [key, given[key] || type.optional?.[key]] as const)
    const [bad] = fields.find(([, field]) => typeof field !== 'string' || /\s/.test(field)) ?? []
    if (bad)
      return refusal(
        `(${name}) ${given[bad] ? 'needs one word as its' : 'has no'} ${bad}`,
        'If it comes from an expression, check that it has a value.',
      )
    const entry = Object.fromEntries(fields.map(([key, field]) => [key, String(field)]))
    const { registry: written = '' } = entry
    const registry = canonicalHost(written)
    if (!isHost(registry) || !type.hosts.test(registry))
      return refusal(`(${name}) has the registry ${quote(written)}, which the workflow cannot log in to`, type.remedy)
    identities[name] = { ...entry, registry, ...(registry === ecrPublic && { region: ecrPublicRegion }) }
    return []
  })
  throwAny(errors)
  return identities
}
