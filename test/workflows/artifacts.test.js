// The reusable workflows hand the action `FOLDER/**`, and download-artifact gives an only match no folder of its own.
import assert from 'node:assert/strict'
import { join } from 'node:path'
import { test } from 'node:test'
import { image, writeLayout } from '../support/images.js'
import { runAction, succeeds, tempDir } from '../support/run.js'

const downloads = {
  'an only artifact': { '.': 'linux/amd64' },
  'several artifacts': { 'image-amd64': 'linux/amd64', 'image-arm64/out': 'linux/arm64' },
}

for (const [name, layouts] of Object.entries(downloads)) {
  test(`layouts are found in the download of ${name}`, async () => {
    const folder = tempDir()
    for (const [path, platform] of Object.entries(layouts)) writeLayout(join(folder, path), [image(platform)])
    const { outputs } = succeeds(await runAction({ command: 'check', images: `${folder}/**` }))
    assert.equal(outputs.platforms, Object.values(layouts).join())
  })
}
