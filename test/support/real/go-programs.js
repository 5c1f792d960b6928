import { readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { tempFile } from '../temp.js'
import { exec } from '../tools.js'

const GOCACHE = fileURLToPath(new URL('../../../.tools/go-build', import.meta.url))

/** A Go program that prints "started", cross-compiled for `os/arch`. `variables` are such as `{GOARM: '7'}`. */
export async function goProgram(platform, flags = [], variables = {}) {
  const [GOOS, GOARCH] = platform.split('/')
  const source = tempFile('main.go', 'package main\n\nfunc main() { println("started") }\n')
  const program = join(dirname(source), 'program')
  const env = { GOOS, GOARCH, GOCACHE, CGO_ENABLED: '0', GOTOOLCHAIN: 'local', ...variables }
  await exec('go', ['build', ...flags, '-o', program, source], { env, timeout: 900_000 })
  return readFileSync(program)
}
