import { quote } from '../base/text.ts'
import type { FoundFile } from '../rootfs/file-system.ts'
import { describeBinary, fitOf, higherVariantOf, namesCpu } from '../rootfs/fit.ts'
import type { Binary } from '../rootfs/header.ts'
import { type Invocation, programTitle, report, reportFailure, type Sureness } from './invocation.ts'
import { Linker, type Loaded } from './libraries.ts'
import { openProgram } from './look-up.ts'
import { absolute, fitProblem, remedies, type TracedImage } from './trace.ts'

/** Reports a binary for another CPU or system, unless it looks meant. */
export function reportIfForeign(
  image: TracedImage,
  title: string,
  found: FoundFile,
  binary: Binary,
  call: Invocation,
): boolean {
  const { platform, emulates } = image
  const problem = fitProblem(title, found, binary, platform)
  const isForeign = fitOf(binary, platform) === 'foreign'
  if (!problem) return false
  const isChosen =
    call.scripts.some(({ file }) => file.shell?.()?.picksCpu) && (!call.isMain || call.certainty === 'doubtful')
  const isMeant =
    isChosen || emulates(binary.architecture) || (!call.isMain && (namesCpu(found.path) || binary.format !== 'ELF'))
  if (call.certainty !== 'sure' && isMeant) return isForeign
  if (isForeign) image.trace.chain.push({ role: call.role, path: found.path })
  // No step of a script mends the CPU of a file, short of replacing it.
  const certainty = call.certainty === 'likely' && call.isMain ? 'sure' : call.certainty
  const remedy = isForeign && /^(dynamic loader|shell)$/.test(call.role) ? remedies.base : problem.remedy
  report(image, { ...call, certainty }, { ...problem, remedy })
  return isForeign
}

/** What the kernel and the dynamic loader do with a binary for this CPU. */
export function loadBinary(image: TracedImage, title: string, program: Loaded, call: Invocation): void {
  const { binary, found } = program
  const key = `${found.path} ${call.certainty} ${call.isRequired}`
  if (image.loaded.has(key)) return
  image.loaded.add(key)
  if (binary.isMalformed)
    return void image.trace.unknowns.push(`${title} has ELF headers that cannot be read, and may be cut off`)
  checkVariant(image, title, program, call)
  const loader =
    binary.interpreter === undefined ? undefined : openLoader(image, title, program, binary.interpreter, call)
  const {
    libraries = [],
    failures = [],
    unknowns = [],
  } = loader ? new Linker(program, loader, image, call.user).link() : {}
  const remedy = 'Install the library in the last stage, or build the program on the same base as it runs on.'
  for (const failure of failures)
    report(image, call, { rule: 'missing-library', text: `${title} ${failure}`, remedy, path: found.path })
  if (call.certainty === 'sure' && call.scripts.length === 0)
    image.trace.unknowns.push(...unknowns.map((clause) => `${title} ${clause}`))
  for (const library of libraries) {
    image.trace.libraries.add(library.found.path)
    if (library.binary.isMalformed)
      image.trace.unknowns.push(`${library.found.path} has ELF headers that cannot be read, and may be cut off`)
    // ARM's attributes also count code that a library uses only after asking the CPU, as OpenSSL does.
    if (binary.architecture !== 'arm') checkVariant(image, `the library ${library.found.path}`, library, call)
  }
  const small = [program, ...(loader ? [loader] : []), ...libraries].find((each) => each.binary.isAlignedFor4k)
  if (!small || binary.architecture !== 'arm64') return
  report(image, call, {
    rule: 'wrong-binary',
    level: 'warning',
    text: `${small === program ? title : small.found.path} is aligned for 4K pages only, so it fails on hosts with 16K or 64K pages`,
    remedy: 'Link it with `-z max-page-size=65536`.',
  })
}

function openLoader(
  image: TracedImage,
  title: string,
  program: Loaded,
  name: string,
  outer: Invocation,
): Loaded | undefined {
  const call = { ...outer, role: 'dynamic loader' }
  const path = absolute(call.folder ?? '/', name)
  const lookUp = image.files.lookUp(path)
  if (lookUp.kind === 'absent' && !image.isMounted(lookUp.path)) {
    const library = name.includes('musl') ? 'musl' : 'glibc'
    const remedy = `It is linked for ${library}. Use a base that has that, build it on this base, or link it statically (Go: CGO_ENABLED=0).`
    return reportFailure(
      image,
      call,
      `${title} needs the dynamic loader ${quote(name)}, which is not in the image`,
      remedy,
      program.found.path,
    )
  }
  const found = openProgram(image, path, call)
  if (!found) return undefined
  const { binary } = found.file
  const loaderTitle = programTitle(call.role, name, found)
  if (binary && fitOf(binary, image.platform) === 'foreign' && reportIfForeign(image, loaderTitle, found, binary, call))
    return undefined
  if (binary?.architecture !== program.binary.architecture)
    return reportFailure(
      image,
      call,
      `${loaderTitle} is ${binary ? describeBinary(binary) : 'no ELF file'}, and cannot load ${title}`,
      'Install the C library again.',
      found.path,
    )
  image.trace.chain.push({ role: call.role, path: found.path })
  checkVariant(image, loaderTitle, { found, binary, name }, call)
  return { found, binary, name }
}

function checkVariant(image: TracedImage, title: string, { found, binary }: Loaded, context: Sureness): void {
  const needed = higherVariantOf(binary, image.platform)
  if (!needed) return
  const variant = `linux/${binary.architecture}/v${binary.cpuLevel}`
  const remedy = `Build it for this variant (Go: GOARM or GOAMD64; in a Dockerfile, go by \`TARGETVARIANT\`), or publish it as ${variant}.`
  report(image, context, {
    rule: 'wrong-binary',
    text: `${title} is built for ${needed}, from ${found.layer}`,
    remedy,
    path: found.path,
  })
}

export function checkShell(image: TracedImage, found: FoundFile): void {
  const { binary } = found.file
  const title = programTitle('shell', '/bin/sh', found)
  const problem = binary && fitProblem(title, found, binary, image.platform)
  const context = { certainty: 'sure', isRequired: false } as const
  if (problem) report(image, context, problem.level === 'error' ? { ...problem, remedy: remedies.base } : problem)
  const loader = binary?.interpreter ? image.files.find(absolute('/', binary.interpreter)) : undefined
  const loaderProblem =
    loader?.file.binary &&
    fitProblem(
      programTitle('dynamic loader', binary?.interpreter ?? '', loader),
      loader,
      loader.file.binary,
      image.platform,
    )
  if (loaderProblem?.level === 'error') report(image, context, { ...loaderProblem, remedy: remedies.base })
  // The image may well start without its shell.
  if (binary) checkVariant(image, title, { found, binary, name: '/bin/sh' }, { ...context, certainty: 'likely' })
}
