import { distance } from 'fastest-levenshtein'

/** "Did you mean …? " where one of the choices is close to what was typed, and otherwise nothing. */
export function didYouMean(typed: string, choices: readonly string[]): string {
  const choice = closestChoice(typed, choices)
  return choice ? `Did you mean ${choice}? ` : ''
}

/** The choice that differs by a typing error at most, or that starts with what was typed. */
export function closestChoice(typed: string, choices: readonly string[]): string | undefined {
  const letters = (text: string): string => text.toLowerCase().replace(/[-_\s]/g, '')
  const word = letters(typed).slice(0, 100)
  const [best] = choices
    .map((choice) => ({ choice, edits: distance(word, letters(choice)) }))
    .filter(
      ({ choice, edits }) =>
        edits <= Math.min(2, word.length / 2.5) || (word.length > 3 && letters(choice).startsWith(word)),
    )
    .sort((a, b) => a.edits - b.edits)
  return best?.choice
}
