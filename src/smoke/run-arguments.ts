import { platformOfConfig } from '../oci/config.ts'
import { formatPlatform } from '../oci/platform.ts'
import type { RunRequest } from './run.ts'
import type { SmokeCommand } from './settings.ts'

const secretName = /pass|secret|token|key|credential|auth|dsn/i

/** What follows `docker run`, apart from the limits. */
export function runArguments({ image, command, cpu }: RunRequest, imageName: string): string[] {
  // The engine compares this with the config, which may say less than the index does.
  const { os, architecture, variant } = platformOfConfig(image.config) ?? image.platform
  const variables = [...(cpu.model ? [['QEMU_CPU', cpu.model]] : []), ...(command?.variables ?? [])]
  return [
    ...['--platform', formatPlatform({ os, architecture, variant })],
    ...variables.flatMap((pair) => ['-e', pair.join('=')]),
    ...(command?.entrypoint === undefined ? [] : ['--entrypoint', command.entrypoint]),
    imageName,
    ...(command?.args ?? []),
  ]
}

/** A command line that repeats the start. An image that is in no registry goes by the ID that it has once it is loaded. */
export function repeatLine(request: RunRequest): string {
  const { entry, manifest } = request.image
  const { store } = entry.source
  const name = store.repository ? `${store.name}@${entry.descriptor.digest}` : manifest.config.digest
  const command = request.command && withSecretsHidden(request.command)
  return ['docker', 'run', '--rm', '--network', 'none', ...runArguments({ ...request, command }, name)]
    .map(shellWord)
    .join(' ')
}

export function describeCommand(command: SmokeCommand): string {
  const { variables, entrypoint, args } = withSecretsHidden(command)
  const words = [
    ...variables.map((pair) => pair.join('=')),
    ...(entrypoint === undefined ? [] : ['--entrypoint', entrypoint]),
    ...args,
  ]
  return words.map(shellWord).join(' ')
}

/** The values are hidden here and not masked for the whole job, because a test password is often a word such as "postgres". */
export function withoutSecrets(text: string, command: SmokeCommand | undefined): string {
  const secrets = (command?.variables ?? []).flatMap(([name, value]) =>
    secretName.test(name) && value.length >= 4 ? [value] : [],
  )
  return secrets
    .reduce((rest, secret) => rest.replaceAll(secret, '***'), text)
    .replace(/(:\/\/[^\s:@/]*:)[^\s@/]+@/g, '$1***@')
}

function withSecretsHidden(command: SmokeCommand): SmokeCommand {
  return {
    ...command,
    variables: command.variables.map(([name, value]) => [
      name,
      secretName.test(name) ? '***' : withoutSecrets(value, command),
    ]),
    args: command.args.map((word) => withoutSecrets(word, command)),
  }
}

function shellWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`
}
