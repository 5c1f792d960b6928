/** The names under which checkouts and tools keep tokens and passwords. */
const secretName = /(^|\/)(\.git|\.npmrc|\.env[^/]*)$/i

export function mayHoldSecrets(path: string): boolean {
  return secretName.test(path)
}
