import { smallBody } from '../net/exchange.ts'
import { NetworkError } from '../net/faults.ts'
import { hasStatus } from '../registry-error.ts'

const MiB = 1024 * 1024
const usualChunk = 16 * MiB
const smallestChunk = 1024
/** The most that GHCR takes. */
const modestChunk = 4 * MiB

/** The whole blob with the closing PUT, or in one PATCH before it. */
export type WholeStyle = 'put' | 'patch'
/** A number is the size of chunks. */
export type Style = WholeStyle | number

/** Chooses how to send one blob, and falls back to another way each time the registry refuses one. */
export class UploadStrategy {
  style: Style
  readonly #size: number
  /** The styles for a whole blob that the registry has not refused. */
  #wholeStyles: WholeStyle[]
  #resets = 0

  constructor(size: number, whole: WholeStyle, chunkSize: number | undefined) {
    this.#size = size
    this.#wholeStyles = whole === 'put' ? ['put', 'patch'] : ['patch', 'put']
    this.style = chunkSize !== undefined && chunkSize < size ? chunkSize : whole
  }

  /** Whether the error is a refusal of this style that leaves another, which is then the `style`. */
  fallBack(error: unknown): boolean {
    const next = this.#after(error)
    this.style = next ?? this.style
    return next !== undefined
  }

  /** A proxy that caps bodies often cuts the connection before its 413 can be read. One reset may be chance. */
  noteFault(error: unknown): void {
    const isReset = error instanceof NetworkError && error.kind === 'reset'
    if (isReset && ++this.#resets >= 2 && this.#bodySize > smallBody) this.style = smallerThan(this.#bodySize)
  }

  get #bodySize(): number {
    return typeof this.style === 'number' ? this.style : this.#size
  }

  #after(error: unknown): Style | undefined {
    if (hasStatus(error, 413)) {
      this.#wholeStyles = []
      return this.#bodySize > smallestChunk ? smallerThan(this.#bodySize) : undefined
    }
    if (typeof this.style === 'number' && hasStatus(error, 416))
      return this.style > modestChunk ? modestChunk : this.#wholeStyles[0]
    if (!hasStatus(error, 400, 405, 411, 415, 501) || error.forToken) return undefined
    this.#wholeStyles = this.#wholeStyles.filter((style) => style !== this.style)
    return this.#wholeStyles[0]
  }
}

/** The largest power of two below `size`, within reason. */
function smallerThan(size: number): number {
  return Math.max(smallestChunk, Math.min(usualChunk, 2 ** (Math.ceil(Math.log2(size)) - 1)))
}
