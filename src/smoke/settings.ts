/** One line of `smoke-commands`. */
export interface SmokeCommand {
  readonly variables: readonly (readonly [name: string, value: string])[]
  readonly entrypoint: string | undefined
  /** What follows the image in `docker run`. */
  readonly args: readonly string[]
}

export interface SmokeSettings {
  readonly smokeTest: boolean
  readonly smokeCommands: readonly SmokeCommand[]
  /** How long an image is watched, in milliseconds. */
  readonly smokeTime: number
}

export function wantsSmokeTest({ smokeTest, smokeCommands }: SmokeSettings): boolean {
  return smokeTest || smokeCommands.length > 0
}

/** The longest that a command, or an emulated image that is still busy, is waited for. */
export function timeLimitOf({ smokeTime }: Pick<SmokeSettings, 'smokeTime'>): number {
  return Math.max(30_000, 12 * smokeTime)
}
