// The services of s6-overlay, s6-svscan and runit: https://github.com/just-containers/s6-overlay#writing-a-service-script
import { baseNameOf } from '../rootfs/layer-files.ts'
import { readOptions } from './command-options.ts'
import { followExeclineText } from './execline.ts'
import { type Standing, unknownProgram } from './facts.ts'
import { childCall, type Invocation, type Start, searchPathOf, withVariables } from './invocation.ts'
import { locate } from './look-up.ts'
import { absolute, type TracedImage, textOf } from './traced-image.ts'
import { isKnown } from './unknown.ts'

const sources = ['/etc/s6-overlay/s6-rc.d', '/etc/s6-overlay/user-bundles.d']

/** Whether the program is one of these supervisors. */
export function followS6(image: TracedImage, start: Start): boolean {
  const [program = '', ...args] = start.call.words
  const name = baseNameOf(program)
  if (name === 's6-overlay-suexec') followOverlay(image, start, args.slice(3))
  else if (program === '/etc/s6/init/init-stage1') followOverlay(image, start, args)
  else if (name === 's6-svscan' || name === 'runsvdir') {
    const folder = absolute(start.call.folder, readOptions(args, 'c C d L t X').operands[0] ?? '.')
    const count = isKnown(folder) ? followServiceFolders(image, start, childCall(start, []), folder) : 0
    if (count === 0) start.flaws.push(unknownProgram(`the services that ${name} runs are not in the image`))
  } else return false
  return true
}

/** s6-overlay's own `with-contenv` only sets variables, so it is taken as the launcher that it is, and not examined. */
export function isOverlayWrapper(image: TracedImage, { call }: Start): boolean {
  const [name = ''] = call.words
  return baseNameOf(name) === 'with-contenv' && locate(image, name, call).path.startsWith('/package/admin/s6-overlay')
}

/** In the order in which s6-overlay starts them. Last comes the image's command, if it has one. */
function followOverlay(image: TracedImage, start: Start, command: readonly string[]): void {
  const inherited = { ...childCall(start, []), script: undefined }
  const call = withVariables(inherited, [['PATH', `/command:${searchPathOf(inherited)}`]])
  const hook = call.environment.get('S6_STAGE2_HOOK')
  if (hook) image.follow(start, { ...call, words: hook.split(/\s+/) }, 'optional')
  for (const name of image.files.list('/etc/cont-init.d'))
    followRunFile(image, start, call, `/etc/cont-init.d/${name}`, 'branch step')
  const services = enabledServices(image)
  for (const { folder, type } of services) {
    const up = type === 'oneshot' ? image.files.find(`${folder}/up`) : undefined
    if (up) followExeclineText(image, start, { ...call, role: 'service', script: up }, textOf(up) ?? '', 'oneshot')
  }
  for (const { folder, type } of services)
    if (type === 'longrun') followRunFile(image, start, { ...call, folder }, `${folder}/run`, 'service')
  followServiceFolders(image, start, call, '/etc/services.d')
  if (command[0]) image.follow(start, { ...call, words: command })
}

/** What the bundles `user` and `user2` hold, and all that those services depend on. */
function enabledServices({ files }: TracedImage): { folder: string; type: string | undefined }[] {
  const names = new Set(['user', 'user2'])
  const services: { folder: string; type: string | undefined }[] = []
  for (const name of names) {
    for (const folder of sources.map((source) => `${source}/${name}`)) {
      services.push({ folder, type: textOf(files.find(`${folder}/type`))?.trim() })
      for (const list of ['contents', 'dependencies', 'producer-for', 'consumer-for']) {
        const lines = textOf(files.find(`${folder}/${list}`))?.split('\n') ?? []
        for (const other of [...files.list(`${folder}/${list}.d`), ...lines.map((line) => line.trim())])
          if (/^[^.#/][^/]*$/.test(other)) names.add(other)
      }
    }
  }
  return services
}

/** Each folder is a service, unless it has a file named `down`. Returns how many there are. */
function followServiceFolders(image: TracedImage, start: Start, call: Invocation, parent: string): number {
  const { files, changes } = image
  const folders = files
    .list(parent)
    .filter((name) => !name.startsWith('.'))
    .map((name) => `${parent}/${name}`)
    .filter((folder) => files.find(`${folder}/run`) && !files.find(`${folder}/down`))
  for (const folder of folders) {
    const mayBeDisabled = changes.mayHaveTouched(`${folder}/down`) || changes.mayHaveTouched(folder)
    followRunFile(image, start, { ...call, folder }, `${folder}/run`, mayBeDisabled ? 'optional' : 'service')
  }
  return folders.length
}

/** s6-rc and version 2 of s6-overlay give these files their execute bit. */
function followRunFile(image: TracedImage, start: Start, call: Invocation, path: string, standing: Standing): void {
  if (!path.startsWith('/etc/services.d/') || start.call.words[0] === '/etc/s6/init/init-stage1')
    image.changes.add({ kind: 'mode', path }, 's6', true)
  image.follow(start, { ...call, role: 'service', words: [path] }, standing)
}
