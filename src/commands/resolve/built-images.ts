import { stat } from 'node:fs/promises'
import { dirname, join, resolve } from 'node:path'
import { causesOf, StitchError, throwAny, usageError } from '../../base/errors.ts'
import { unlessNoSuchFile } from '../../base/fs.ts'
import { once, remember } from '../../base/tasks.ts'
import { itemize, quote } from '../../base/text.ts'
import type { App } from '../../build/app.ts'
import { buildImages } from '../../build/assemble.ts'
import { buildsOn, platformsOn } from '../../build/base.ts'
import { BuildContext } from '../../build/context.ts'
import { openGoApp } from '../../build/go/app.ts'
import { prefixFromEnvironment, repositoryFor } from '../../build/naming.ts'
import { openNodeApp } from '../../build/node/app.ts'
import { type ImageUse, koScheme } from '../../kubernetes/image-uses.ts'
import { isEveryPlatform } from '../../oci/platform.ts'
import { isTag } from '../../oci/reference.ts'
import type { Options } from '../../options/table.ts'
import { type Plan, prepare } from '../../pipeline/prepare.ts'
import { push } from '../../pipeline/push.ts'
import { verify } from '../../pipeline/verify.ts'
import type { RunContext } from '../../stores/stores.ts'
import { openTargets } from '../../tags/targets.ts'
import { WriteError } from '../../tags/write-error.ts'
import { writeTags } from '../../tags/write-tags.ts'
import { imageRequest } from '../publish/tasks.ts'
import { Failure } from '../result.ts'

/** Built and checked, and not yet pushed. */
interface Prepared {
  readonly reference: string
  readonly plan: Plan
}

/** The app that a value stands for: a `ko://` path, or as in kone a folder, from the YAML file. No reference starts like a path. */
export function appOf({ image, file }: ImageUse, cwd: string): string | undefined {
  if (image.startsWith(koScheme)) return image
  return /^(\.\.?(\/|$)|\/)/.test(image) ? resolve(cwd, dirname(file.name), image) : undefined
}

/** The images that one `resolve` builds. */
export class BuiltImages {
  readonly #options: Options
  readonly #context: RunContext
  readonly #buildContext = once(
    () =>
      new BuildContext(this.#context, this.#options.output ? [resolve(this.#context.cwd, this.#options.output)] : []),
  )
  readonly #byApp = new Map<string, Promise<Prepared>>()
  readonly #appIn = new Map<string, string>()

  constructor(options: Options, context: RunContext) {
    this.#options = options
    this.#context = context
  }

  /** Builds and checks an image, and gives the reference that it will have. */
  async prepare(path: string): Promise<string> {
    const { repository, tags, platforms } = this.#options
    const isGo = path.startsWith(koScheme)
    if (!isGo && !(await stat(join(path, 'package.json')).catch(unlessNoSuchFile))) {
      throw new StitchError('invalid', `This image is a path, and there is no package.json in ${path}.`, {
        remedy: 'Write host/repository:tag, or the path of a Node.js app, relative to the YAML file.',
      })
    }
    const prefix = repository[0] ?? prefixFromEnvironment(this.#context.env)
    if (!prefix)
      throw usageError(
        `There is no repository to push ${isGo ? 'ko:// images' : 'Node.js apps'} to.`,
        'Set `repository`, or KO_DOCKER_REPO.',
      )
    const full = tags.find((tag) => !isTag(tag))
    if (full)
      throw usageError(
        `${quote(full)} is not a bare tag.`,
        'Write only the tag, such as 1.4. The repository comes from `repository` and `naming`.',
      )
    const buildContext = this.#buildContext()
    const app = await (isGo
      ? openGoApp(path.slice(koScheme.length), platforms, buildContext)
      : openNodeApp(path, buildContext))
    // Two folders may hold packages of one name.
    const identity = isGo ? app.name : path
    return (await remember(this.#byApp, identity, () => this.#build(app, identity, prefix))).reference
  }

  /** Pushes all images, then moves their tags. Returns what a failure to write the YAML would leave behind. */
  async publish(): Promise<string> {
    const prepared = await Promise.all(this.#byApp.values())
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

  async #build(app: App, identity: string, prefix: string): Promise<Prepared> {
    const given = this.#options
    const repository = this.#claim(repositoryFor(prefix, app.name, given.naming ?? app.defaults.naming), identity)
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
    const options = {
      ...given,
      repository: [repository],
      tags,
      platforms: isEveryPlatform(given.platforms) ? [] : given.platforms,
    }
    const targets = await openTargets(options, this.#context)
    const plan = await prepare(imageRequest(options, targets, Promise.resolve(resolved)), this.#context)
    throwAny(
      (await verify([plan], this.#context)).flatMap(({ errors }) => errors.flatMap(causesOf).map(explainDropped)),
    )
    return { reference: `${targets[0]?.store.name}:${tags[0]}@${plan.index.descriptor.digest}`, plan }
  }

  #claim(repository: string, name: string): string {
    const owner = remember(this.#appIn, repository, () => name)
    if (owner === name) return repository
    throw usageError(
      `${[owner, name].sort().join(' and ')} would both go to ${repository}, under the same tags.`,
      'Set `naming` to md5 or import-path, and give each package a name of its own.',
    )
  }
}

/** The rule's own remedy names inputs that `resolve` does not have. */
function explainDropped(error: StitchError): StitchError {
  const { code, message, title } = error
  const remedy = 'List in `platforms` all that the tag is to hold, or choose other `tags`.'
  return title === 'dropped-platform' ? new StitchError(code, message, { remedy, title }) : error
}
