/** An answer with a JSON body. */
export const jsonAnswer = (value, headers = {}, status = 200) => ({
  status,
  headers: { 'content-type': 'application/json', ...headers },
  body: JSON.stringify(value),
})

/** An error answer as the distribution spec words it; also of use in `intercept`. */
export const refusal = (status, code, message = code.toLowerCase().replaceAll('_', ' '), headers = {}) =>
  jsonAnswer({ errors: [{ code, message }] }, headers, status)

/** Whether the text is a digest that the registry can verify. */
export const isDigest = (text) => /^(sha256:[0-9a-f]{64}|sha512:[0-9a-f]{128})$/.test(text)
