const BLOCK = 512
const LARGEST_ID = 0o7777777
export const padding = (length) => Buffer.alloc((BLOCK - (length % BLOCK)) % BLOCK)
const octal = (value, width) => value.toString(8).padStart(width - 1, '0')

/** The header block of an entry; `size` must be under 8 GiB. */
export function tarHeader(name, type, mode, size, target = '', [uid, gid] = [0, 0]) {
  const header = Buffer.alloc(BLOCK)
  header.write(name, 0, 100)
  header.write([mode, uid, gid].map((value) => octal(value, 8)).join('\0'), 100)
  header.write(`${octal(size, 12)}\0${octal(0, 12)}\0        ${type}`, 124)
  header.write(target, 157, 100)
  header.write('ustar\x0000', 257)
  const checksum = header.reduce((sum, byte) => sum + byte)
  header.write(`${octal(checksum, 7)}\0`, 148)
  return header
}

const record = (name, type, mode, body, target, owner) => [
  tarHeader(name, type, mode, body.length, target, owner),
  body,
  padding(body.length),
]

function paxLine(key, value) {
  const rest = Buffer.byteLength(` ${key}=${value}\n`)
  return `${rest + String(rest + String(rest).length).length} ${key}=${value}\n`
}

function entry([path, value]) {
  const file = typeof value === 'string' || Buffer.isBuffer(value) ? { content: value } : value
  const body = Buffer.from(file.content ?? '')
  const target = file.symlink ?? file.link ?? ''
  const type = file.directory ? '5' : file.symlink ? '2' : file.link ? '1' : '0'
  const plainText = typeof file.content === 'string' && !file.content.startsWith('#!')
  const long = Object.entries({ path, linkpath: target }).filter(([, text]) => Buffer.byteLength(text) > 100)
  const [uid = 0, gid = 0] = file.owner ?? []
  const large = Object.entries({ uid, gid }).filter(([, id]) => id > LARGEST_ID)
  const owner = large.length ? [0, 0] : file.owner
  const pax = Buffer.from([...long, ...large].map(([key, text]) => paxLine(key, text)).join(''))
  return [
    ...(pax.length ? record('PaxHeader', 'x', 0o644, pax) : []),
    ...record(path, type, file.mode ?? (plainText ? 0o644 : 0o755), body, target, owner),
  ]
}

/**
 * A tar archive. `files` (an object, or `[path, file]` pairs to repeat a path) maps each path, written as given, to a
 * text, a Buffer, `{content, mode, owner: [uid, gid]}`, `{symlink}`, `{link}` or `{directory: true}`. Buffers and scripts are executable.
 */
export function tar(files) {
  const entries = Array.isArray(files) ? files : Object.entries(files)
  return Buffer.concat([...entries.flatMap(entry), Buffer.alloc(2 * BLOCK)])
}
