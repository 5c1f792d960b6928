import { exec, tool } from '../tools.js'

export const PATH = '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin'

/** The words of a command, with sudo before them unless this is root. */
export const asRoot = (...command) => (process.getuid() === 0 ? command : [tool('sudo'), '-n', ...command])

/** Like `exec`, as root. sudo passes no variables on. */
export function execAsRoot(command, options) {
  const [program, ...args] = asRoot(...command)
  return exec(program, args, options)
}
