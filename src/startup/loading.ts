import { quote } from '../base/text.ts'
import { describeBinary, fitOf } from '../rootfs/fit.ts'
import { fitFlaw, remedies, variantFlaw } from './cpu-fit.ts'
import { type Flaw, undecided } from './facts.ts'
import { accessUserOf, programTitle, type Start } from './invocation.ts'
import { Linker, type Loaded } from './libraries.ts'
import { excuseFor, openProgram } from './look-up.ts'
import { absolute, type TracedImage } from './traced-image.ts'

/** What the kernel and the dynamic loader do with a binary for this CPU. Returns the loader and the libraries. */
export function loadBinary(image: TracedImage, start: Start, title: string, program: Loaded): Loaded[] {
  const { binary, found } = program
  const add = (flaw: Flaw | undefined): unknown => flaw && start.flaws.push(flaw)
  if (binary.isMalformed) {
    add(malformed(title))
    return []
  }
  const newer = variantFlaw(image, title, found, binary)
  add(newer && { ...newer, excuse: image.changes.excuseFor('content', [found.path], start.changeCount) })
  const loader =
    binary.interpreter === undefined ? undefined : openLoader(image, start, title, program, binary.interpreter)
  const linked = loader && new Linker(program, loader, image, { ...start.call, user: accessUserOf(start.call) }).link()
  const libraries = linked?.libraries ?? []
  for (const { text, places } of linked?.failures ?? []) {
    const remedy = 'Install the library in the last stage, or build the program on the same base as it runs on.'
    const excuse = excuseFor(image, start, 'library', places)
    add({ kind: 'missing library', text: `${title} ${text}`, remedy, path: found.path, excuse })
  }
  // A script may lead the loader to a library in ways that are not followed.
  if (!start.call.script) for (const clause of linked?.unknowns ?? []) add(undecided(`${title} ${clause}`))
  for (const library of libraries) {
    if (library.binary.isMalformed) add(malformed(library.found.path))
    // ARM's attributes also count code that a library uses only after asking the CPU, as OpenSSL does.
    if (binary.architecture !== 'arm')
      add(variantFlaw(image, `the library ${library.found.path}`, library.found, library.binary))
  }
  const opened = [...(loader ? [loader] : []), ...libraries]
  const small = [program, ...opened].find((each) => each.binary.isAlignedFor4k)
  if (small && binary.architecture === 'arm64') {
    add({
      kind: 'may be foreign',
      text: `${small === program ? title : small.found.path} is aligned for 4K pages only, so it fails on hosts with 16K or 64K pages`,
      remedy: 'Link it with `-z max-page-size=65536`.',
    })
  }
  return opened
}

function malformed(title: string): Flaw {
  return undecided(`${title} has ELF headers that cannot be read, and may be cut off`)
}

/** The loader's flaws count as the program's. */
function openLoader(
  image: TracedImage,
  start: Start,
  title: string,
  program: Loaded,
  name: string,
): Loaded | undefined {
  const path = absolute(start.call.folder, name)
  const fail = (flaw: Flaw): undefined => void start.flaws.push(flaw)
  if (image.files.lookUp(path).kind === 'absent') {
    const library = name.includes('musl') ? 'musl' : 'glibc'
    return fail({
      kind: 'unusable',
      text: `${title} needs the dynamic loader ${quote(name)}, which is not in the image`,
      remedy: `It is linked for ${library}. Use a base that has that, build it on this base, or link it statically (Go: CGO_ENABLED=0).`,
      path: program.found.path,
      excuse: excuseFor(image, start, 'library', [path]),
    })
  }
  const found = openProgram(image, { ...start, call: { ...start.call, role: 'dynamic loader', words: [path] } })
  if (!found) return undefined
  const { binary } = found.file
  const loaderTitle = programTitle('dynamic loader', name, found)
  const misfit = binary && fitFlaw(loaderTitle, found, binary, image.platform)
  if (misfit?.kind === 'foreign') return fail({ ...misfit, remedy: remedies.base })
  if (binary?.architecture !== program.binary.architecture) {
    const text = `${loaderTitle} is ${binary ? describeBinary(binary) : 'no ELF file'}, and cannot load ${title}`
    return fail({ kind: 'unusable', text, remedy: 'Install the C library again.', path: found.path })
  }
  const newer = variantFlaw(image, loaderTitle, found, binary)
  // Nothing else tells whether a program for ARM that is marked as old can run on this loader.
  if (newer) start.flaws.push(binary.architecture === 'arm' ? { ...newer, kind: 'foreign' } : newer)
  return { found, binary, name }
}

/** Scripts, health checks and `docker exec` need /bin/sh, and it shows what the base image is for. */
export function shellFlaws(image: TracedImage): Flaw[] {
  const { files, platform } = image
  const found = files.find('/bin/sh')
  const binary = found?.file.binary
  if (!found || !binary) return []
  const title = programTitle('shell', '/bin/sh', found)
  const loader = binary.interpreter ? files.find(absolute('/', binary.interpreter)) : undefined
  const loaderTitle = loader ? programTitle('dynamic loader', binary.interpreter ?? '', loader) : ''
  const ofLoader = loader?.file.binary && fitFlaw(loaderTitle, loader, loader.file.binary, platform)
  const misfits = [fitFlaw(title, found, binary, platform), ofLoader?.kind === 'foreign' ? ofLoader : undefined].filter(
    (each) => each !== undefined,
  )
  if (misfits.length > 0)
    return misfits.map((each) => (each.kind === 'foreign' ? { ...each, remedy: remedies.base } : each))
  const first = image.starts.find((start) => start.found?.file.binary)?.found?.file.binary
  if (first && [first, binary].every((each) => fitOf(each, platform) === 'compatible')) {
    const text = `its shell and its entrypoint are 32-bit code, which not every ${platform.architecture} host runs: ${title} is ${describeBinary(binary)}`
    return [{ kind: 'may be foreign', text, remedy: remedies.base, path: found.path }]
  }
  // The image may well start without its shell.
  const newer = variantFlaw(image, title, found, binary)
  return newer ? [{ ...newer, kind: 'may be foreign' }] : []
}
