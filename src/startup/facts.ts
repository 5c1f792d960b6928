// What the tracer reports. It says what is wrong and how the image depends on it, and gives no level.

/** How an image depends on a program, from the strongest to the weakest. */
export const standings = [
  /** What the image is there to run: its entrypoint, and what that finally executes or ends with. */
  'main',
  /** A command that a script always runs, and whose failure ends the script. */
  'fatal step',
  /** A program that a supervisor keeps running. */
  'service',
  /** A service that runs once, at the start. */
  'oneshot',
  /** What a script executes in place of the main program, under a condition that cannot be decided. */
  'alternative',
  /** A command that a script always runs, outside any branch, and whose failure it ignores. */
  'step',
  /** The same in a branch that the image's command chooses, or in a pipeline. */
  'branch step',
  /** A command that may not run, or whose failure the script handles. */
  'optional',
] as const

export type Standing = (typeof standings)[number]

export function weakerOf(a: Standing, b: Standing): Standing {
  return standings.indexOf(a) > standings.indexOf(b) ? a : b
}

export function strongerOf(a: Standing, b: Standing): Standing {
  return weakerOf(a, b) === a ? b : a
}

export const faultKinds = [
  /** A command is not there, or the script, module or jar that an interpreter is given. */
  'absent',
  /** It is there and cannot be started: it is empty or not executable, or its interpreter or loader is absent. */
  'unusable',
  'missing library',
  /** It is for another CPU or system, or needs a newer variant. */
  'foreign',
  /** Only root may execute it. Some runtimes keep that right up to the first exec. */
  'closed',
  /** It runs on some hosts of the platform only, or holds code for another CPU that may never run. */
  'may be foreign',
  /** Node will probably ask for a file that is absent. */
  'may lack a file',
  /** It cannot be found out which program starts. */
  'unknown program',
  /** Something else cannot be decided. */
  'undecided',
] as const

export type FaultKind = (typeof faultKinds)[number]

/** Why a fault may be gone by the time that the file is needed. */
export interface Excuse {
  /** Completes "…, but …". */
  readonly text: string
  /** Whether it concerns that very file. Otherwise it is as broad as installing packages is. */
  readonly isExact: boolean
  /** Set for a step of a script, so that other platforms can tell whether they run it too. */
  readonly step?: string | undefined
}

export interface Fault {
  readonly kind: FaultKind
  /** A clause, such as "the entrypoint /app is empty". */
  readonly text: string
  readonly remedy: string
  /** The file that it is about. */
  readonly path?: string | undefined
  readonly excuse?: Excuse | undefined
  readonly standing: Standing
  /** The key of the program in `Trace.programs`. */
  readonly program?: string | undefined
  /** Whether it concerns an item of `require-programs`. */
  readonly isRequired?: boolean | undefined
  /** Set for a script that sleeps in place of starting a program, which is how a service is switched off. */
  readonly onlySleeps?: boolean | undefined
}

/** A fault where it is found. How the image depends on the program is known only once its script has ended. */
export type Flaw = Pick<Fault, 'kind' | 'text' | 'remedy' | 'path' | 'excuse' | 'onlySleeps'>

export interface ProgramFacts {
  readonly name: string
  /** Whether nothing keeps it from starting. */
  readonly isWhole: boolean
  readonly isMain: boolean
}

/** What starting one image depends on, and what is wrong with that. It is plain data, and holds no text of a file. */
export interface Trace {
  /** The main program and the services, with what leads to them, in order. */
  readonly chain: { readonly role: string; readonly path: string }[]
  readonly libraries: Set<string>
  readonly faults: Fault[]
  /** The programs that were found, by their names as written, less the name of any CPU. */
  readonly programs: Map<string, ProgramFacts>
  /** The files that starting depends on, by the same keys. */
  readonly files: Map<string, { readonly name: string; readonly isEmpty: boolean }>
  /** The files that a script has tested for and not found, by the key of their last part. */
  readonly soughtInVain: Map<string, { readonly name: string; readonly excuse?: Excuse | undefined }>
  /** The steps that may supply files, as `Excuse.step` names them. */
  readonly supplyingSteps: Set<string>
}

export function newTrace(): Trace {
  return {
    chain: [],
    libraries: new Set(),
    faults: [],
    programs: new Map(),
    files: new Map(),
    soughtInVain: new Map(),
    supplyingSteps: new Set(),
  }
}

export function undecided(text: string): Flaw {
  return { kind: 'undecided', text, remedy: '' }
}

export function unknownProgram(text: string): Flaw {
  return { kind: 'unknown program', text, remedy: '' }
}
