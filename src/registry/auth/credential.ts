export interface Credential {
  readonly username?: string | undefined
  readonly password?: string | undefined
  /** An OAuth2 refresh token. The token service may replace it. */
  identityToken?: string | undefined
  /** Sent to the registry as it is. */
  readonly registryToken?: string | undefined
}

/** A place that may hold a credential. Helpers are only run once a registry asks. */
export interface CredentialSource {
  /** Names the place in errors. */
  readonly name: string
  load(): Promise<Credential | undefined>
}

/** The base64 of `user:password`. */
export function basicToken({ username = '', password }: Credential): string | undefined {
  return password ? Buffer.from(`${username}:${password}`).toString('base64') : undefined
}

export function secretsOf(credential: Credential): string[] {
  return [credential.password, basicToken(credential), credential.identityToken, credential.registryToken].flatMap(
    (secret) => secret || [],
  )
}
