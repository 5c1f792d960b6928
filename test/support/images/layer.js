import { crc32, gzipSync } from 'node:zlib'
import { seededBytes } from '../random.js'
import { blob, digestOf, mediaTypes } from './content.js'
import { tar } from './tar.js'

const STORED_BLOCK = 0xffff

// zlib's output varies with its version and the system, which golden digests cannot bear; stored blocks do not.
function stableGzip(bytes) {
  const parts = [Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff])]
  for (let start = 0; start < bytes.length; start += STORED_BLOCK) {
    const block = bytes.subarray(start, start + STORED_BLOCK)
    const header = Buffer.from([start + STORED_BLOCK >= bytes.length ? 1 : 0, 0, 0, 0, 0])
    header.writeUInt16LE(block.length, 1)
    header.writeUInt16LE(block.length ^ 0xffff, 3)
    parts.push(header, block)
  }
  const trailer = Buffer.alloc(8)
  trailer.writeUInt32LE(crc32(bytes))
  trailer.writeUInt32LE(bytes.length, 4)
  return Buffer.concat([...parts, trailer])
}

/**
 * A layer of `files` (see `tar`), or of one file of `{size, seed}` incompressible bytes. It has `diffId` and `tar`.
 * Options: `compression` ('gzip' or 'none'), `mediaType`, `annotations`, `algorithm`, and `level`, which makes the gzip
 * really shrink, at the price of a digest that depends on the Node version.
 */
export function layer(files, { compression = 'gzip', level, mediaType, ...fields } = {}) {
  const archive = tar(typeof files.size === 'number' ? { 'data.bin': seededBytes(files.size, files.seed) } : files)
  const plain = compression === 'none'
  const bytes = plain ? archive : level ? gzipSync(archive, { level }) : stableGzip(archive)
  const type = mediaType ?? (plain ? mediaTypes.ociTar : mediaTypes.ociLayer)
  return { ...blob(bytes, type, fields), diffId: digestOf(archive), tar: archive }
}

/** A non-distributable layer, as in Windows base images: listed by a manifest, but never stored. */
export function foreignLayer({
  mediaType = mediaTypes.dockerForeignLayer,
  urls = ['https://127.0.0.1:1/foreign-layer'],
  seed = '',
} = {}) {
  return { ...layer({ 'Files/license.txt': `foreign ${seed}` }, { mediaType, urls }), foreign: true }
}
