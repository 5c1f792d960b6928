// What the workflows' scripts find on PATH under act, in place of programs that need a daemon or a cloud.
import { mkdtempSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { tempDir } from '../temp.js'
import { tool } from '../tools.js'

/** A new folder with these shell scripts. */
export function folderOfScripts(scripts, parent = tempDir()) {
  const folder = mkdtempSync(join(parent, 'scripts-'))
  for (const [name, text] of Object.entries(scripts))
    writeFileSync(join(folder, name), `#!/bin/bash\nset -eu\n${text}\n`, { mode: 0o755 })
  return folder
}

export const programsFolder = () =>
  folderOfScripts({
    npm: `[ "$1" = ci ] || exec ${tool('npm')} --offline "$@"`,
    make: 'test -d dist',
    az: 'test "$1 $2 $3 $4" = "acr login --name acme.azurecr.io"; test -n "$AZURE_LOGIN"; echo azure-token',
    // crane downloads and checks what Docker would. For a smoke test, every container exits at once.
    docker: `crane=${tool('crane')}
      case $1 in
        pull) $crane pull --platform "$3" "$4" "$RUNNER_TEMP/pulled.tar"; echo "Digest: $($crane digest "$4")" ;;
        info) echo '{"OSType": "linux", "Architecture": "x86_64", "NCPU": 2}' ;;
        load) tar -t >/dev/null ;;
        create | start | rm) ;;
        container)
          [ "\${SMOKE_TEST:-}" = fails ] && code=139 || code=0
          echo '{"Running": false, "OOMKilled": false, "StartedAt": "2026", "ExitCode": '$code'}' ;;
        run) [ "$3" != --privileged ] || { echo "Installed $4"; exit; }
          $crane pull "$3" "$RUNNER_TEMP/pulled.tar"; test "\${SMOKE_TEST:-}" != fails ;;
        *) exit 1 ;;
      esac`,
  })
