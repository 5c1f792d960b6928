import { createHash } from 'node:crypto'
import { createWriteStream, statSync } from 'node:fs'
import { pipeline } from 'node:stream/promises'
import { createGzip } from 'node:zlib'
import { padding, tarHeader } from '../../test/support/images/tar.js'
import { mediaTypes, tar } from '../../test/support/images.js'
import { keystream } from '../../test/support/random.js'
import { tempFile } from '../../test/support/temp.js'

const ZEROS = Buffer.alloc(2 ** 20)

function* archive(size, seed, files) {
  const noise = keystream(seed)
  yield tarHeader('data.bin', '0', 0o644, size)
  for (let left = size; left > 0; left -= ZEROS.length) yield noise.update(ZEROS.subarray(0, left))
  yield padding(size)
  yield tar(files)
}

const hashing = (hash) =>
  async function* (chunks) {
    for await (const chunk of chunks) {
      hash.update(chunk)
      yield chunk
    }
  }

/**
 * Streams a layer to a temporary file: `size` incompressible bytes, then `files` (see `tar`). Its `compression` is
 * 'gzip' or 'none'. Returns `{descriptor, digest, diffId, file}`, which `image` and `writeLayout` take.
 */
export const bigLayer = ({ size, seed = 0, files = {}, compression }) =>
  storeLayer(archive(size, seed, files), { compression })

/** The same for the chunks of any tar archive. At `level` 0, gzip stores them as they are. */
export async function storeLayer(chunks, { compression = 'gzip', level = 0 }) {
  const file = tempFile('layer')
  const [plain, stored] = [createHash('sha256'), createHash('sha256')]
  const gzip = compression === 'gzip' ? [createGzip({ level, chunkSize: ZEROS.length })] : []
  await pipeline(chunks, hashing(plain), ...gzip, hashing(stored), createWriteStream(file))
  const [diffId, digest] = [plain, stored].map((hash) => `sha256:${hash.digest('hex')}`)
  const mediaType = gzip.length ? mediaTypes.ociLayer : mediaTypes.ociTar
  return { descriptor: { mediaType, digest, size: statSync(file).size }, digest, diffId, file }
}
