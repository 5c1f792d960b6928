const NAMES =
  `add-mask add-matcher add-path debug echo endgroup error group internal-set-repo-path notice remove-matcher
  save-state set-env set-output stop-commands warning`.split(/\s+/)
const ESCAPES = { '%0D': '\r', '%0A': '\n', '%25': '%', '%3A': ':', '%2C': ',' }
const decode = (text, pattern) => text.replace(pattern, (code) => ESCAPES[code])

function parseCommand(line) {
  const forms = [line.match(/^\s*::([\w-]+)(?: (.*?))?::(.*)$/s), line.match(/##\[([\w-]+)(?: ([^\]]*))?\](.*)$/s)]
  const match = forms.find((each) => NAMES.includes(each?.[1].toLowerCase()))
  if (!match) return undefined
  const [, name, fields = '', message] = match
  const pairs = [...fields.matchAll(match === forms[0] ? /([^,=]+)=([^,]*)/g : /([^;=]+)=([^;]*)/g)]
  const properties = Object.fromEntries(
    pairs.map(([, key, value]) => [key.trim(), decode(value, /%(0D|0A|25|3A|2C)/g)]),
  )
  return { name: name.toLowerCase(), properties, message: decode(message, /%(0D|0A|25)/g), line }
}

/**
 * What a runner makes of a step's streams. `commands` are `{name, properties, message, line}`. `log` lacks the
 * `add-mask` lines but is not masked, so that a printed secret shows.
 */
export function readStreams(stdout, stderr) {
  const lines = (text) => text.split(/\r\n|\r|\n/)
  const commands = [...lines(stdout), ...lines(stderr)].flatMap((line) => parseCommand(line) ?? [])
  const messages = (wanted) => commands.filter(({ name }) => name === wanted).map(({ message }) => message)
  const shown = lines(stdout).filter((line) => parseCommand(line)?.name !== 'add-mask')
  return {
    log: shown.join('\n'),
    commands,
    errors: messages('error'),
    warnings: messages('warning'),
    notices: messages('notice'),
    masks: messages('add-mask'),
  }
}

/** The outputs in the text of a `GITHUB_OUTPUT` file. Throws where a runner would fail the step. */
export function readOutputs(text) {
  const outputs = {}
  const lines = text.split(/\r?\n/)
  while (lines.length) {
    const line = lines.shift()
    if (!line) continue
    const [, name, separator, rest] = line.match(/^(.+?)(=|<<)(.*)$/s) ?? []
    const end = separator === '<<' ? lines.indexOf(rest) : 0
    if (!name || end < 0) throw new Error(`Invalid line in GITHUB_OUTPUT: ${line}`)
    outputs[name] =
      separator === '='
        ? rest
        : lines
            .splice(0, end + 1)
            .slice(0, -1)
            .join('\n')
  }
  return outputs
}
