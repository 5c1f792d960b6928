import { distance } from 'fastest-levenshtein'

/** "Did you mean …? " where one of the choices is a slip away from what was typed, and otherwise nothing. */
export function didYouMean(typed: string, choices: readonly string[]): string {
  const letters = (text: string): string => text.toLowerCase().replace(/[-_\s]/g, '')
  const word = letters(typed).slice(0, 100)
  const [best] = choices
    .map((choice) => ({ choice, edits: distance(word, letters(choice)) }))
    .filter(
      ({ choice, edits }) =>
        edits <= Math.min(2, word.length / 2.5) || (word.length > 3 && letters(choice).startsWith(word)),
    )
    .sort((a, b) => a.edits - b.edits)
  return best ? `Did you mean ${best.choice}? ` : ''
}
