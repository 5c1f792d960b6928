import { mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

let root

/** A new empty folder, removed when the process exits. */
export function tempDir() {
  if (!root) {
    root = realpathSync(mkdtempSync(join(tmpdir(), 'oci-stitch-test-')))
    process.on('exit', () => rmSync(root, { recursive: true, force: true, maxRetries: 3 }))
  }
  return mkdtempSync(join(root, 'd'))
}

/** Writes a file in a new temporary folder, and returns its path. */
export function tempFile(name, content = '') {
  const path = join(tempDir(), name)
  writeFileSync(path, content)
  return path
}
