import type { User } from '../rootfs/accounts.ts'
import type { FoundFile } from '../rootfs/file-system.ts'
import type { StartProblem, TracedImage } from './trace.ts'

/** How sure it is that a program is started, with the image's files as they are. */
export type Certainty = 'sure' | 'likely' | 'doubtful'

/** A command line, and all that decides what running it does. */
export interface Invocation {
  readonly words: readonly string[]
  /** Such as "entrypoint" or "interpreter". */
  readonly role: string
  /** PATH and the working directory. `undefined` where a script has changed them. */
  readonly path: string | undefined
  readonly folder: string | undefined
  readonly user: User
  readonly certainty: Certainty
  /** Whether it is what the image is for, as opposed to one branch or step of a script. */
  readonly isMain: boolean
  /** Whether the runtime or the kernel starts it. A shell takes a file that has no `#!` for a script. */
  readonly isDirect: boolean
  readonly isRequired: boolean
  /** The scripts that have led here. */
  readonly scripts: readonly FoundFile[]
}

export type Sureness = Pick<Invocation, 'certainty' | 'isRequired'>

const byCertainty: readonly Certainty[] = ['sure', 'likely', 'doubtful']

export function lessSure(call: Invocation, certainty: Certainty): Invocation {
  return byCertainty.indexOf(certainty) > byCertainty.indexOf(call.certainty) ? { ...call, certainty } : call
}

export function programTitle(role: string, name: string, { path }: FoundFile): string {
  return `the ${role} ${name}${name === path ? '' : ` (${path})`}`
}

/** A problem of a program that is only likely to start is a warning, and less than that a notice. */
export function report(
  image: TracedImage,
  { certainty, isRequired }: Sureness,
  problem: Omit<StartProblem, 'level'> & Partial<StartProblem>,
): void {
  if (certainty === 'doubtful')
    image.trace.unknowns.push(`${problem.text}, though a volume or a start-up script may fix that`)
  else
    image.trace.problems.push({
      ...problem,
      isRequired,
      level: certainty === 'sure' ? (problem.level ?? 'error') : 'warning',
    })
}

export function reportFailure(
  image: TracedImage,
  context: Sureness,
  text: string,
  remedy: string,
  path?: string,
): undefined {
  report(image, context, { rule: 'cannot-start', text, remedy, path })
}
