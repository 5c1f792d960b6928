/** Stands in a word for a part that is known only when the image runs. It is a character for private use. */
export const unknown = '\uE000'

export function isKnown(text: string): boolean {
  return !text.includes(unknown)
}

/** A yes or no, or `undefined` where that is known only when the image runs. */
export type Answer = boolean | undefined

export function not(answer: Answer): Answer {
  return answer === undefined ? undefined : !answer
}

export function anyOf(answers: readonly Answer[]): Answer {
  if (answers.includes(true)) return true
  return answers.includes(undefined) ? undefined : false
}

export function allOf(answers: readonly Answer[]): Answer {
  return not(anyOf(answers.map(not)))
}

/** Two texts with unknown parts differ if their known starts or ends do. */
export function areEqual(a: string, b: string): Answer {
  if (isKnown(a) && isKnown(b)) return a === b
  if (isKnown(a)) return areEqual(b, a)
  const [partsOfA, partsOfB] = [a.split(unknown), b.split(unknown)]
  const [startOfA = '', startOfB = ''] = [partsOfA[0], partsOfB[0]]
  const [endOfA = '', endOfB = ''] = [partsOfA.at(-1), partsOfB.at(-1)]
  const startsFit = startOfB.startsWith(startOfA) || (!isKnown(b) && startOfA.startsWith(startOfB))
  const endsFit = endOfB.endsWith(endOfA) || (!isKnown(b) && endOfA.endsWith(endOfB))
  return startsFit && endsFit ? undefined : false
}

/** For a message. */
export function withEllipses(text: string): string {
  return text.replaceAll(unknown, '…')
}
