// What a container's output shows of why it has failed. The patterns are the messages of loaders and runtimes.

const refusals = [
  /error while loading shared libraries|Error loading shared library|Error relocating \S+:|symbol lookup error:/,
  /version `[\w.]+' not found|Could not open '\/\S*ld[-.]\S*'|Invalid ELF image for this architecture/,
  /exec format error|cannot execute binary file|cannot execute: required file not found|bad interpreter:/i,
  /\bexec:? (line \d+: )?\S+: (not found|no such file or directory|permission denied)|exec user process caused/i,
  // tini, gosu, s6 and supervisord.
  /exec \S+ failed: |failed switching to|error: exec failed|executable file not found|unable to (exec|spawn) /,
  /^\.\/run: .*: (No such file or directory|not found)|spawnerr: (can't find command|command at)|\(exit status 12[67]; not expected\)/,
]

const missingModules = [
  /Cannot find (module|package) '|ERR_(MODULE_NOT_FOUND|DLOPEN_FAILED)|Could not (load the "sharp" module|locate the bindings file)|Cannot find native binding/,
  /^(ModuleNotFoundError|ImportError): |python[\d.]*: (No module named|can't open file|Error while finding module)/,
  /\b(ClassNotFoundException|NoClassDefFoundError|UnsatisfiedLinkError|UnsupportedClassVersionError)\b|Could not find or load main class|Unable to access jarfile/,
  /\((LoadError|Bundler::GemNotFound|Gem::MissingSpecError)\)/,
  /Fatal error: .*((Class|Interface|Trait) ["'].*["'] not found|Failed opening required)|^Could not open input file: /,
  /Could not load file or assembly|DllNotFoundException|You must install or update \.NET|The application .*does not exist/,
]

const supervisedCrash =
  /\bterminated by SIG(SEGV|BUS|ILL|FPE)|^(\S+: .*)?(Segmentation fault|Illegal instruction|Bus error)\b/
const markedHarmless = /\b(warn(ing)?|debug|optional|falling back|ignor(ed|ing)|skipping)\b/i

/** What runtimes, npm and gunicorn print after the message that ends them. */
const epilogue =
  /^(\s|$|[-}#^*]|Require stack:|File name: |Node\.js v|Caused by|Stack trace:|Possible |Did you mean|PHP |npm |error Command failed|info Visit|\[[^\]]+\] \[\d+\] \[(INFO|ERROR)\]|(Aborted|Segmentation fault)|qemu: uncaught)/
const uncaughtError =
  /^(Traceback \(most recent call last\)|Node\.js v\d|Exception in thread "main"|Unhandled exception)/m

/** A runtime that reports an error of the program, and then aborts. As process 1, abort(3) ends in SIGSEGV. */
const deliberateAbort = /^(Unhandled exception|terminate called |thread '.*panicked at|F\d{4} |.*Assertion .* failed)/m

/** The last part of what a container has printed. */
export interface Output {
  /** Both streams, in the order of arrival. */
  readonly all: string
  readonly stderr: string
}

function isFault(line: string): boolean {
  return [...refusals, ...missingModules].some((pattern) => pattern.test(line)) && !markedHarmless.test(line)
}

/** Whether a line shows that a program could not be started, or has crashed. */
export function showsFault(line: string): boolean {
  return isFault(line) || supervisedCrash.test(line)
}

/** The signal of which qemu says that it has killed the program. */
export function emulatedSignalIn(line: string): number | undefined {
  const [, signal] = /qemu: uncaught target signal (\d+)/.exec(line) ?? []
  return signal === undefined ? undefined : Number(signal)
}

/** Go, Java, Python and shells catch the signal, and report it in their own words. */
export function reportsIllegalInstruction({ all }: Output): boolean {
  return /^SIGILL: illegal instruction|^# +SIGILL \(0x4\)|^(.*: .*)?Illegal instruction\b/m.test(all)
}

/** glibc and Go ask the CPU, and end with a message where other programs die of SIGILL. */
export function refusesCpu({ all }: Output): boolean {
  return /CPU does not support x86-64-v|CPU ISA level is lower|can only be run on \w+ processors with|runtime: this (CPU|system) has no /.test(
    all,
  )
}

/** A 32-bit program in a 64-bit image goes to another emulator, which has other models. */
export function lacksCpuModel({ all }: Output): boolean {
  return /unable to find CPU (model|definition)/.test(all)
}

/** Whether the engine has refused a container for what its image holds, and not for a trouble of its own. */
export function blamesImage({ all }: Output): boolean {
  return /exec: ".*": |executable file .*not found|exec format error|unable to find (user|group)|no matching entries in (passwd|group)|chdir to cwd|not a directory|open executable/i.test(
    all,
  )
}

export function lacksCommand({ all }: Output): boolean {
  // Podman 5 leaves it to the runtime, which is asked to execute an empty name.
  return /no command (specified|or entrypoint provided)|exec: "": /i.test(all)
}

export function isDeliberateAbort({ all }: Output): boolean {
  return deliberateAbort.test(all)
}

/** The message with which a loader or runtime has ended the container. One that the program has survived does not count. */
export function fatalFaultIn({ all, stderr }: Output): string | undefined {
  // Standard output is often flushed last, after the message that ended the program.
  return lastWordsOf(all) ?? (uncaughtError.test(stderr) ? lastWordsOf(stderr) : undefined)
}

function lastWordsOf(text: string): string | undefined {
  const lines = text.trimEnd().split(/\r?\n/)
  // Node marks the place of an uncaught error with a caret, and then prints its message, of any number of lines.
  const caretAt = lines.some((line) => /^Node\.js v\d/.test(line))
    ? lines.findLastIndex((line) => /^\s*\^+\s*$/.test(line))
    : -1
  if (caretAt >= 0) return lines.slice(caretAt).find(isFault)
  const lastOwn = lines.findLastIndex((line) => !epilogue.test(line))
  return lines.slice(Math.max(0, lastOwn)).find(isFault)
}
