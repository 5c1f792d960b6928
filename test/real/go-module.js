import { execFileSync } from 'node:child_process'
import { folderOf } from '../build/scene.js'
import { tool } from '../support/tools.js'

export const hostArchitecture = { x64: 'amd64', arm64: 'arm64' }[process.arch]

/** The first build for a platform compiles Go's standard library. */
export const patience = { timeout: 1_200_000 }

/** Offline, and with the machine's build cache. */
export const goEnv = {
  GOCACHE: execFileSync(tool('go'), ['env', 'GOCACHE']).toString().trim(),
  GOPROXY: 'off',
  GOTOOLCHAIN: 'local',
}

const program = `package main

import (
	"os"
	"runtime"
)

func main() {
	greeting, err := os.ReadFile(os.Getenv("KO_DATA_PATH") + "/text/greeting.txt")
	if err != nil {
		panic(err)
	}
	os.Stdout.WriteString(string(greeting) + " from " + runtime.GOARCH)
}
`

/** A new checkout of the module example.com/Acme, with a program in cmd/Hello and in each of the other `commands`. */
export const goModule = (...commands) =>
  folderOf({
    'go.mod': 'module example.com/Acme\n\ngo 1.21\n',
    'cmd/Hello/kodata/text/greeting.txt': 'hello',
    'cmd/Hello/kodata/linked.txt': { symlink: 'text/greeting.txt' },
    ...Object.fromEntries(['Hello', ...commands].map((name) => [`cmd/${name}/main.go`, program])),
  })
