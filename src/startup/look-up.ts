import { quote } from '../base/text.ts'
import { userNameOf } from '../oci/config.ts'
import { standardPath, variableOf } from '../oci/environment.ts'
import { type Account, findUser, root, type User } from '../rootfs/accounts.ts'
import { denialOf, type FoundFile, type LookUp } from '../rootfs/file-system.ts'
import { fitOf, withoutCpuNames } from '../rootfs/fit.ts'
import { baseNameOf } from '../rootfs/layer-files.ts'
import { type Invocation, programTitle, report, reportFailure } from './invocation.ts'
import { absolute, fitProblem, type TracedImage } from './trace.ts'

/** Root stands in for a user who is not known, since it is denied the least. */
export function userOf(image: TracedImage): User {
  const { config, files, isMounted } = image
  const name = userNameOf(config)
  if (!name) return root
  const [users, groups] = ['/etc/passwd', '/etc/group'].map((path) => files.lookUp(path))
  const accountsIn = (list?: LookUp): readonly Account[] => (list?.kind === 'file' && list.file.accounts) || []
  const user = findUser(name, accountsIn(users), accountsIn(groups))
  if (!('missing' in user)) return user
  const list = user.missing === 'user' ? users : groups
  const isUnknown = !list || isMounted(list.path) || (list.kind === 'file' && !list.file.accounts && !list.file.isEmpty)
  const text = `USER names the ${user.missing} ${quote(user.name)}, which is not in /etc/${user.missing === 'user' ? 'passwd' : 'group'}`
  reportFailure(
    image,
    { certainty: isUnknown ? 'doubtful' : 'sure', isRequired: false },
    text,
    'Add it there, or give `USER` as numbers, such as 65532:65532.',
  )
  return root
}

/** The file that a name leads to, if the user may run it. Otherwise it reports why not. */
export function openProgram(
  image: TracedImage,
  name: string,
  call: Invocation,
  action: 'execute' | 'read' = 'execute',
): FoundFile | undefined {
  const { role, user } = call
  const found = locate(image, name, call)
  const isCommand = !/^(interpreter|dynamic loader)$/.test(role)
  const certainty = image.isMounted(found.path) ? 'doubtful' : call.certainty
  const fail = (text: string, remedy: string): undefined =>
    reportFailure(image, { ...call, certainty }, text, remedy, found.path)
  // A script that is not sure to run a word may take it for an argument, or mend its mode first.
  const isLenient = isCommand && call.certainty !== 'sure'
  if (found.kind === 'absent' || (found.kind === 'broken-link' && isLenient))
    return reportAbsent(image, name, { ...call, certainty }, isCommand)
  if (found.kind === 'broken-link')
    return fail(
      `the ${role} ${name} is a broken link, which ends at ${found.path}`,
      'Copy what the link leads to as well.',
    )
  if (found.kind !== 'file')
    return isLenient
      ? undefined
      : fail(`the ${role} ${name} is a folder`, 'Name the program inside it. `COPY` of a folder gives a folder.')
  const title = programTitle(role, name, found)
  noteFile(image, name, found)
  const denial = denialOf(found, user, action) ?? (found.file.binary ? undefined : denialOf(found, user, 'read'))
  if (denial && isLenient) return undefined
  if (found.file.isEmpty) return fail(`${title} is empty`, 'Check the step that builds or downloads it.')
  if (!denial) return found
  // A file for another CPU has two faults, and mending this one would only show the other.
  const mismatch = found.file.binary && fitProblem(title, found, found.file.binary, image.platform)
  if (mismatch) report(image, call, mismatch)
  return fail(
    `${title} ${denial}`,
    'Set the mode in the image, as `COPY --chmod=755` does. Artifacts of a workflow lose the execute bit.',
  )
}

function reportAbsent(image: TracedImage, name: string, call: Invocation, isCommand: boolean): undefined {
  const { role, certainty, isRequired, scripts } = call
  const script = scripts.at(-1)
  const text = `the ${role} ${quote(name)}${script ? ` of ${script.path}` : ''} is not ${name.includes('/') ? 'in the image' : 'on its PATH'}`
  const remedy = /\s/.test(name)
    ? 'The whole text, with its spaces, is read as the name of one program. Give each argument as a separate item.'
    : 'Check the path, and that the build installs it for this platform.'
  if (!isCommand || (isRequired && certainty === 'sure')) return reportFailure(image, call, text, remedy)
  if (certainty === 'doubtful') return scripts.length === 0 ? reportFailure(image, call, text, remedy) : undefined
  if (certainty === 'sure' || call.isMain)
    report(image, call, { rule: 'cannot-start', text, remedy, absent: withoutCpuNames(name) })
  return undefined
}

/** As runtimes and shells do, the search of PATH passes over what cannot be run. */
export function locate(image: TracedImage, name: string, { path, folder, user }: Invocation): LookUp {
  const { files, isMounted, platform } = image
  const hasSlash = name.includes('/')
  if (hasSlash && (folder !== undefined || name.startsWith('/'))) return files.lookUp(absolute(folder ?? '', name))
  const searched = hasSlash ? [] : (path ?? variableOf(image.config, 'PATH') ?? standardPath).split(':')
  const places = searched.map((each) => `${absolute(folder ?? '/', each)}/${name}`)
  const isLost = hasSlash || path === undefined
  // Where a script has changed the place, any program of that name may be meant, and one for this CPU is assumed.
  const ending = `/${baseNameOf(name)}`
  if (isLost) places.push(...files.search((each) => `/${each}`.endsWith(ending)))
  const lookUps: LookUp[] = []
  for (const place of places) {
    const found = files.lookUp(place)
    lookUps.push(found)
    if (found.kind !== 'file' || denialOf(found, user, 'execute')) continue
    if (!isLost || !found.file.binary || fitOf(found.file.binary, platform) !== 'foreign') return found
  }
  const runnable = lookUps.find((found) => found.kind === 'file' && !denialOf(found, user, 'execute'))
  const nearest =
    lookUps.find((found) => isMounted(found.path)) ?? lookUps.find(({ kind }) => kind !== 'absent' && !isLost)
  return runnable ?? nearest ?? { kind: 'absent', path: name }
}

export function noteFile(image: TracedImage, name: string, found: FoundFile | undefined): void {
  if (found) image.trace.files.set(withoutCpuNames(name), { name, isEmpty: found.file.isEmpty === true })
}
