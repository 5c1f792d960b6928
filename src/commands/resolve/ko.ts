import { causesOf, StitchError, throwAny, usageError } from '../../base/errors.ts'
import { once, remember } from '../../base/tasks.ts'
import { itemize, quote } from '../../base/text.ts'
import type { App } from '../../build/app.ts'
import { buildImages } from '../../build/assemble.ts'
import { buildsOn, platformsOn } from '../../build/base.ts'
import { BuildContext } from '../../build/context.ts'
import { openGoApp } from '../../build/go/app.ts'
import { prefixFromEnvironment, repositoryFor } from '../../build/naming.ts'
import { isEveryPlatform } from '../../oci/platform.ts'
import { isTag } from '../../oci/reference.ts'
import type { Options } from '../../options/table.ts'
import { type Plan, prepare } from '../../pipeline/prepare.ts'
import { push, WriteError } from '../../pipeline/push.ts'
import { writeTags } from '../../pipeline/tags.ts'
import { verify } from '../../pipeline/verify.ts'
import { openTargets } from '../../publish/targets.ts'
import type { RunContext } from '../../stores/stores.ts'
import { imageRequest } from '../create.ts'
import { Failure } from '../result.ts'

/** Built and checked, and not yet pushed. */
interface Prepared {
  readonly reference: string
  readonly plan: Plan
}

/** The `ko://` images of one `resolve`. */
export class KoImages {
  readonly #options: Options
  readonly #context: RunContext
  readonly #buildContext = once(() => new BuildContext(this.#context))
  readonly #byImportPath = new Map<string, Promise<Prepared>>()
  readonly #importPathIn = new Map<string, string>()

  constructor(options: Options, context: RunContext) {
    this.#options = options
    this.#context = context
  }

  /** Builds and checks an image, and gives the reference that it will have. */
  async prepare(path: string): Promise<string> {
    const { repository, tags, platforms } = this.#options
    const prefix = repository ?? prefixFromEnvironment(this.#context.env)
    if (!prefix) throw usageError('Nothing says where ko:// images go.', 'Set `repository`, or KO_DOCKER_REPO.')
    const full = tags.find((tag) => !isTag(tag))
    if (full) throw usageError(`${quote(full)} is not a bare tag.`, '`repository` and `naming` give the rest.')
    const app = await openGoApp(path, platforms, this.#buildContext())
    return (await remember(this.#byImportPath, app.name, () => this.#build(app, prefix))).reference
  }

  /** Pushes all images, then moves their tags. Returns what a failure to write the YAML would leave behind. */
  async publish(): Promise<string> {
    const prepared = await Promise.all(this.#byImportPath.values())
    const unwritten = 'The YAML was not written.'
    if (prepared.length === 0) return unwritten
    try {
      const { pendingTags } = await push(
        prepared.map(({ plan }) => plan),
        this.#options,
        this.#context,
      )
      await writeTags(pendingTags, this.#options, this.#context)
    } catch (error) {
      throw error instanceof WriteError && !this.#options.dryRun
        ? new Failure(error, { writeStatus: unwritten })
        : error
    }
    return `${unwritten} These were pushed:${itemize(prepared.map(({ reference }) => reference))}`
  }

  async #build(app: App, prefix: string): Promise<Prepared> {
    const given = this.#options
    const repository = this.#claim(repositoryFor(prefix, app.name, given.naming ?? app.defaults.naming), app)
    const base = await this.#buildContext().base(given.base ?? app.defaults.base)
    const builds = buildsOn(base, platformsOn(base, given.platforms))
    const resolved = await buildImages(
      { app, files: [], entrypoint: [], instructions: [] },
      base,
      builds,
      given,
      this.#buildContext(),
    )
    const tags = given.tags.length > 0 ? given.tags : ['latest']
    const options = { ...given, repository, tags, platforms: isEveryPlatform(given.platforms) ? [] : given.platforms }
    const targets = await openTargets(options, this.#context)
    const plan = await prepare(imageRequest(options, targets, Promise.resolve(resolved)), this.#context)
    throwAny(
      (await verify([plan], this.#context)).flatMap(({ errors }) => errors.flatMap(causesOf).map(explainDropped)),
    )
    return { reference: `${targets[0]?.store.name}:${tags[0]}@${plan.index.descriptor.digest}`, plan }
  }

  #claim(repository: string, { name }: App): string {
    const owner = remember(this.#importPathIn, repository, () => name)
    if (owner === name) return repository
    throw usageError(
      `${[owner, name].sort().join(' and ')} would both go to ${repository}, under the same tags.`,
      'Set `naming` to md5 or import-path.',
    )
  }
}

/** The rule's own remedy names inputs that `resolve` does not have. */
function explainDropped(error: StitchError): StitchError {
  const { code, message, title } = error
  const remedy = 'List in `platforms` all that the tag is to hold, or choose other `tags`.'
  return title === 'dropped-platform' ? new StitchError(code, message, { remedy, title }) : error
}
