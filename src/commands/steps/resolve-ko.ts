import { causesOf, StitchError, usageError } from '../../base/errors.ts'
import type { Log } from '../../base/log.ts'
import { once, remember } from '../../base/tasks.ts'
import { itemize, quote } from '../../base/text.ts'
import type { App } from '../../build/app.ts'
import { buildsOn, platformsOn } from '../../build/base.ts'
import { BuildContext } from '../../build/context.ts'
import { openGoApp } from '../../build/go/app.ts'
import { prefixFromEnvironment, repositoryFor } from '../../build/naming.ts'
import type { Resolved } from '../../graph/resolve.ts'
import { isEveryPlatform } from '../../oci/platform.ts'
import { isTag } from '../../oci/reference.ts'
import type { Options } from '../../options/table.ts'
import { type CommandContext, Outcome } from '../context.ts'
import { buildImages } from './build-images.ts'
import { deliver } from './deliver.ts'

/** Built and checked, and not yet pushed. */
interface Prepared {
  readonly reference: string
  readonly resolved: Resolved
  readonly options: Options
}

/** The `ko://` images of one `resolve`. */
export class KoImages {
  readonly #options: Options
  readonly #context: CommandContext
  readonly #buildContext = once(() => new BuildContext(this.#context))
  readonly #byImportPath = new Map<string, Promise<Prepared>>()
  readonly #importPathIn = new Map<string, string>()

  constructor(options: Options, context: CommandContext) {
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

  async publish(): Promise<void> {
    if (this.#options.dryRun) return
    const pushed: string[] = []
    for (const { reference, resolved, options } of await Promise.all(this.#byImportPath.values())) {
      const outcome = new Outcome()
      try {
        await deliver(async () => resolved, options, { ...this.#context, outcome })
        pushed.push(reference)
      } finally {
        const before = pushed.length > 0 ? ` These were pushed:${itemize(pushed)}` : ''
        this.#context.outcome.writeStatus = `The YAML was not written.${before}`
      }
    }
  }

  async #build(app: App, prefix: string): Promise<Prepared> {
    const given = this.#options
    const repository = this.#claim(repositoryFor(prefix, app.name, given.naming ?? app.defaults.naming), app)
    const base = await this.#buildContext().base(given.base ?? app.defaults.base)
    const builds = buildsOn(base, platformsOn(base, given.platforms))
    const resolved = await buildImages({ app, files: [], entrypoint: [] }, base, builds, given, this.#buildContext())
    const tags = given.tags.length > 0 ? given.tags : ['latest']
    const options = { ...given, repository, tags, platforms: isEveryPlatform(given.platforms) ? [] : given.platforms }
    const outcome = new Outcome()
    const rehearsal = { ...this.#context, outcome, log: withoutSteps(this.#context.log) }
    await deliver(async () => resolved, { ...options, dryRun: true }, rehearsal).catch(explainDropped)
    return { reference: `${outcome.outputs.repository}:${tags[0]}@${outcome.outputs.digest}`, resolved, options }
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

/** The real delivery tells of its steps. Findings stay, since none follows on a dry run. */
function withoutSteps(log: Log): Log {
  const nothing = (): void => {}
  return {
    group: nothing,
    info: nothing,
    progress: nothing,
    notice: (text, title) => log.notice(text, title),
    warning: (text, title) => log.warning(text, title),
    debug: (text) => log.debug(text),
    secret: (value) => log.secret(value),
  }
}

/** The rule's own remedy names inputs that `resolve` does not have. */
function explainDropped(error: unknown): never {
  const remedy = 'List in `platforms` all that the tag is to hold, or choose other `tags`.'
  throw new AggregateError(
    causesOf(error).map((cause) =>
      cause.title === 'dropped-platform'
        ? new StitchError(cause.code, cause.message, { remedy, title: cause.title })
        : cause,
    ),
  )
}
