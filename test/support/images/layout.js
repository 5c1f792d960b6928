import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { mediaTypes, walk } from './content.js'

/** Writes an OCI layout of `{name: content}`, or of an array of unnamed content, and returns `dir`. A blob may have a `file` in place of `bytes`. */
export function writeLayout(dir, contents) {
  const write = (path, bytes, file) => {
    mkdirSync(dirname(join(dir, path)), { recursive: true })
    if (file) copyFileSync(file, join(dir, path))
    else writeFileSync(join(dir, path), bytes)
  }
  const manifests = Object.entries(contents).map(([name, content]) => {
    for (const { digest, bytes, file } of walk(content).flatMap((each) => [each, ...each.blobs])) {
      write(`blobs/${digest.replace(':', '/')}`, bytes, file)
    }
    const annotations = Array.isArray(contents) ? undefined : { 'org.opencontainers.image.ref.name': name }
    return { ...content.descriptor, annotations }
  })
  write('oci-layout', '{"imageLayoutVersion":"1.0.0"}')
  write('index.json', JSON.stringify({ schemaVersion: 2, mediaType: mediaTypes.ociIndex, manifests }))
  return dir
}
