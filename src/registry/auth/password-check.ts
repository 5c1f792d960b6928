import pLimit from 'p-limit'

/**
 * Sends a password one request at a time until it is known to be right, since registries lock an account after a few
 * failed logins. A refusal may also be about the repository, so a plain login decides: a wrong password is sent twice.
 */
export class PasswordCheck<T> {
  readonly #inTurn = pLimit(1)
  #isRight = false
  #refusal: (() => T) | undefined

  /**
   * `judge` tells from an outcome whether the password was taken, or gives `undefined` where that says nothing. `logIn`
   * gives nothing if a plain login works, and otherwise what every later request is to get.
   */
  async send(
    send: () => Promise<T>,
    judge: (outcome: T) => boolean | undefined,
    logIn: () => Promise<(() => T) | undefined>,
  ): Promise<T> {
    if (this.#isRight) return send()
    const next = await this.#inTurn(async (): Promise<() => T | Promise<T>> => {
      if (this.#isRight) return send
      if (this.#refusal) return this.#refusal
      const outcome = await send()
      const isTaken = judge(outcome)
      if (isTaken === false) this.#refusal = await logIn()
      this.#isRight = isTaken !== undefined && !this.#refusal
      return () => outcome
    })
    return next()
  }
}
