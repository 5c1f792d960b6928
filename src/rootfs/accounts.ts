/** A line of /etc/passwd or /etc/group, without its password. */
export interface Account {
  readonly name: string
  readonly id: number
  /** A user's primary group. */
  readonly gid?: number | undefined
  /** A group's further users. */
  readonly members?: readonly string[] | undefined
}

/** The mode and owner of a file or folder. */
export interface Permissions {
  readonly mode: number
  readonly uid: number
  readonly gid: number
}

export interface User {
  /** As the config spells it. */
  readonly name: string
  readonly uid: number
  readonly groups: readonly number[]
}

export const root: User = { name: 'root', uid: 0, groups: [0] }

/** Like the runtimes, it takes a missing or malformed number for 0. */
export function parseAccounts(text: string, kind: 'passwd' | 'group'): Account[] {
  return text.split('\n').flatMap((line) => {
    const [name, , id = '', fourth = ''] = line.trim().split(':')
    if (!name || !line.includes(':')) return []
    const more = kind === 'passwd' ? { gid: idOf(fourth) ?? 0 } : { members: fourth.split(',').filter(Boolean) }
    return [{ name, id: idOf(id) ?? 0, ...more }]
  })
}

function idOf(text: string): number | undefined {
  return /^\d{1,10}$/.test(text) ? Number(text) : undefined
}

/** Who a config's `USER[:GROUP]` is, or which of the two names is not there. A number needs no entry. */
export function findUser(
  name: string,
  users: readonly Account[],
  groups: readonly Account[],
): User | { readonly missing: 'user' | 'group'; readonly name: string } {
  const [userName = '', groupName] = name.split(':')
  const number = userName ? idOf(userName) : 0
  const account = users.find((each) => (number === undefined ? each.name === userName : each.id === number))
  const uid = number ?? account?.id
  if (uid === undefined) return { missing: 'user', name: userName }
  const gid = groupName ? (idOf(groupName) ?? groups.find((each) => each.name === groupName)?.id) : (account?.gid ?? 0)
  if (gid === undefined) return { missing: 'group', name: groupName ?? '' }
  const further = groups.filter(({ members }) => account && members?.includes(account.name))
  return { name: name || root.name, uid, groups: [gid, ...further.map(({ id }) => id)] }
}

/** The kernel's test. Root may read and search anything, and run a file that anyone may run. */
export function permits({ mode, uid, gid }: Permissions, user: User, action: 'read' | 'execute' | 'search'): boolean {
  if (user.uid === 0) return action !== 'execute' || (mode & 0o111) !== 0
  const shift = user.uid === uid ? 6 : user.groups.includes(gid) ? 3 : 0
  return ((mode >> shift) & (action === 'read' ? 4 : 1)) !== 0
}

export function describeAccess({ mode, uid, gid }: Permissions): string {
  return `mode ${mode.toString(8).padStart(4, '0')}, owner ${uid}:${gid}`
}
