import pLimit from 'p-limit'
import { share } from '../../base/tasks.ts'

/** Gives nothing if a plain login works, and otherwise what every later request is to get. */
type LogIn<T> = () => Promise<(() => T) | undefined>

/**
 * Sends a password one request at a time until it is known to be right, since registries lock an account after a few
 * failed logins. A refusal may also be about the repository, so a plain login decides: a wrong password is sent twice.
 */
export class PasswordCheck<T> {
  readonly #inTurn = pLimit(1)
  readonly #logIns = new Map<'only', Promise<void>>()
  #seemsRight = false
  #refusal: (() => T) | undefined

  /** `judge` tells from an outcome whether the password was taken, or gives `undefined` where that says nothing. */
  async send(send: () => Promise<T>, judge: (outcome: T) => boolean | undefined, logIn: LogIn<T>): Promise<T> {
    const settled = (): (() => T | Promise<T>) | undefined => this.#refusal ?? (this.#seemsRight ? send : undefined)
    const first = async (): Promise<() => T> => {
      const outcome = await send()
      const isTaken = judge(outcome)
      if (isTaken === false) await this.confirm(logIn)
      this.#seemsRight = isTaken !== undefined
      return () => outcome
    }
    return (settled() ?? (await this.#inTurn(() => settled() ?? first())))()
  }

  /** Logs in, once in a run. */
  confirm(logIn: LogIn<T>): Promise<void> {
    return share(this.#logIns, 'only', async () => {
      this.#refusal = await logIn()
    })
  }
}
