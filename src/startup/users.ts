import { quote } from '../base/text.ts'
import { userNameOf } from '../oci/config.ts'
import { type Account, findUser, root } from '../rootfs/accounts.ts'
import type { StartingUser } from './invocation.ts'
import type { TracedImage } from './traced-image.ts'
import { unknown } from './unknown.ts'

export function accountsIn({ files }: TracedImage, list: 'passwd' | 'group'): readonly Account[] {
  return files.find(`/etc/${list}`)?.file.accounts ?? []
}

/** For `USER[:GROUP]`. A script that changes to a user whom the image does not list is taken to leave root. */
export function userNamed(image: TracedImage, name: string): StartingUser {
  const user = findUser(name, accountsIn(image, 'passwd'), accountsIn(image, 'group'))
  if (!('missing' in user)) return user
  return /^(root|0)(:|$)/.test(name) ? root : { name: unknown, uid: 1000, groups: [], isGuessed: true }
}

/** The user of the config. The image gets a fault if it lacks that user. */
export function imageUser(image: TracedImage): StartingUser {
  const name = userNameOf(image.config)
  if (!name) return root
  const user = findUser(name, accountsIn(image, 'passwd'), accountsIn(image, 'group'))
  if (!('missing' in user)) return image.lacksBase ? { ...user, isGuessed: true } : user
  const path = user.missing === 'user' ? '/etc/passwd' : '/etc/group'
  const list = image.files.lookUp(path)
  const isUnread = list.kind === 'file' ? !list.file.accounts && !list.file.isEmpty : image.lacksBase
  const reason = image.isMounted(list.path) ? 'a volume may supply it' : isUnread && 'that file could not be read'
  image.trace.faults.push({
    kind: 'unusable',
    standing: 'main',
    text: `USER names the ${user.missing} ${quote(user.name)}, which is not in ${path}`,
    remedy: 'Add it there, or give `USER` as numbers, such as 65532:65532.',
    excuse: reason ? { text: reason, isExact: true } : undefined,
  })
  return userNamed(image, name)
}
