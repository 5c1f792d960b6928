import { execFile } from 'node:child_process'
import { availableParallelism } from 'node:os'
import pLimit from 'p-limit'
import * as v from 'valibot'
import { StitchError, systemCode, usageError } from '../../base/errors.ts'
import { tryParseJson } from '../../base/json.ts'
import { type Environment, type Runtime, withoutInputs } from '../../base/runtime.ts'
import { itemize, quote } from '../../base/text.ts'
import { formatPlatform, normalizePlatform, type Platform } from '../../oci/platform.ts'

export interface GoPackage {
  readonly importPath: string
  readonly folder: string
}

const listingSchema = v.object({ ImportPath: v.string(), Name: v.string(), Dir: v.string() })

/** Each build uses every core for a while, and much memory. */
const fewAtOnce = pLimit(Math.ceil(availableParallelism() / 2))

/** Asks Go what a path, which may be relative, stands for. */
export async function findMainPackage(path: string, platform: Platform, runtime: Runtime): Promise<GoPackage> {
  // Go would take these for a flag, or for a pattern.
  if (!/^[\p{L}\p{N}._~+/][\p{L}\p{N}._~+/-]*$/u.test(path) || path.includes('...')) {
    throw usageError(
      `${quote(`ko://${path}`)} is not the import path of one package.`,
      'Write it like ko://example.com/app/cmd/server, or ko://./cmd/server.',
    )
  }
  const output = await go(['list', '-find', '-json', path], platform, `Go cannot find ${path}`, runtime)
  const listing = v.safeParse(listingSchema, tryParseJson(output))
  if (listing.success && listing.output.Name === 'main' && listing.output.ImportPath !== 'command-line-arguments')
    return { importPath: listing.output.ImportPath, folder: listing.output.Dir }
  throw new StitchError('invalid', `ko://${path} is not the folder of one \`package main\`.`, {
    remedy: 'Name the package that has the function main.',
  })
}

export async function compile(importPath: string, platform: Platform, file: string, runtime: Runtime): Promise<void> {
  const description = `${importPath} for ${formatPlatform(platform)}`
  await fewAtOnce(() => {
    runtime.signal.throwIfAborted()
    runtime.log.info(`Compiling ${description}`)
    return go(['build', '-trimpath', '-o', file, importPath], platform, `Go cannot build ${description}`, runtime)
  })
}

/** The platform wins over the job's variables, so that an image holds what it says. */
function environmentFor(platform: Platform, env: Environment): Environment {
  const { os, architecture, variant } = normalizePlatform(platform)
  const levels: Record<string, Environment> = {
    amd64: { GOAMD64: variant ?? 'v1' },
    arm: { GOARM: variant === 'v8' ? '7' : variant?.slice(1) },
    arm64: { GOARM64: variant?.replace(/^v\d+$/, '$&.0') ?? 'v8.0' },
  }
  return {
    ...withoutInputs(env),
    CGO_ENABLED: env.CGO_ENABLED || '0',
    GOOS: os,
    GOARCH: architecture,
    ...levels[architecture],
  }
}

function go(args: string[], platform: Platform, failure: string, { env, cwd, signal, log }: Runtime): Promise<string> {
  const program = env.KO_GO_PATH || 'go'
  const options = { cwd, env: environmentFor(platform, env), signal, maxBuffer: Number.POSITIVE_INFINITY }
  log.debug([program, ...args].join(' '))
  return new Promise((resolve, reject) => {
    execFile(program, args, options, (cause, stdout, stderr) => {
      if (!cause) return resolve(stdout)
      if (signal.aborted) return reject(signal.reason)
      if (systemCode(cause)) {
        const remedy = 'Install Go, as actions/setup-go does, or name it in KO_GO_PATH.'
        const message = `A ko:// image needs Go, and ${quote(program)} cannot be started (${systemCode(cause)}).`
        return reject(new StitchError('not-found', message, { remedy, cause }))
      }
      const lines = stderr.split(/\r?\n/).filter((line) => line && !line.startsWith('go: downloading '))
      const said = lines.length > 0 ? lines : [`It ended with ${cause.signal ?? cause.code}.`]
      const remedy = `Try \`go ${args[0]} ${args.at(-1)}\` in ${cwd}, which must be inside the module.`
      reject(new StitchError('invalid', `${failure}:${itemize(said, 40)}`, { remedy, cause }))
    })
  })
}
