import type { Platform } from '../oci/platform.ts'
import type { FoundFile } from '../rootfs/file-system.ts'
import { describeBinary, fitOf, higherVariantOf } from '../rootfs/fit.ts'
import type { Binary } from '../rootfs/header.ts'
import type { Flaw } from './facts.ts'
import type { TracedImage } from './traced-image.ts'

export const remedies = {
  program: 'Build or download the program for the target: in a Dockerfile, go by `TARGETOS` and `TARGETARCH`.',
  base: "Its base image is for another platform. Check whether the Dockerfile's last `FROM` has `--platform`, or is pinned to the digest of a single-platform image.",
}

/** The flaw of a binary that this platform cannot run, or that only some of its hosts can. */
export function fitFlaw(
  title: string,
  { path, layer }: FoundFile,
  binary: Binary,
  platform: Platform,
): Flaw | undefined {
  const fit = fitOf(binary, platform)
  const text = `${title} is ${describeBinary(binary)}, from ${layer}`
  if (fit === 'foreign') return { kind: 'foreign', path, text, remedy: remedies.program }
  // A 32-bit program that brings a loader was meant to be one. Its loader and libraries are checked like any others.
  if (fit !== 'compatible' || binary.interpreter) return undefined
  const remedy = `Not every such host runs 32-bit code. Build it for ${platform.architecture}.`
  return { kind: 'may be foreign', path, text, remedy }
}

/** The flaw of a binary that needs more of the CPU than its platform promises. */
export function variantFlaw(image: TracedImage, title: string, found: FoundFile, binary: Binary): Flaw | undefined {
  const needed = higherVariantOf(binary, image.platform)
  if (!needed) return undefined
  const variant = `linux/${binary.architecture}/v${binary.cpuLevel}`
  return {
    kind: isVariantCertain(image, binary) ? 'foreign' : 'may be foreign',
    text: `${title} is built for ${needed}, from ${found.layer}`,
    remedy: `Build it for this variant (Go: GOARM or GOAMD64; in a Dockerfile, go by \`TARGETVARIANT\`), or publish it as ${variant}.`,
    path: found.path,
  }
}

function isVariantCertain(
  image: TracedImage,
  { architecture, cpuLevel = 0, isLevelFromGo, interpreter }: Binary,
): boolean {
  const hasThatLevel = (path: string): boolean => (image.files.find(path)?.file.binary?.cpuLevel ?? 0) >= cpuLevel
  // The linker records the highest level of any object. GCC's libatomic has ARMv7 code, which asks the CPU first.
  if (architecture === 'arm') return isLevelFromGo === true || (interpreter !== undefined && hasThatLevel(interpreter))
  // RHEL 10 and its rebuilds are x86-64-v3 throughout, and are published as plain linux/amd64.
  const cLibraries = image.pathsNamed('libc.so.6').filter((path) => !path.includes('/glibc-hwcaps/'))
  return !['/lib64/ld-linux-x86-64.so.2', ...cLibraries].some(hasThatLevel)
}
