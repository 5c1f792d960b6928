import { closestChoice } from '../base/suggest.ts'
import { inputName } from './option.ts'
import { optionTable } from './table.ts'

/** The input that a user most likely meant by a name that is no input. */
export interface MeantInput {
  readonly input: string
  /** Set where the name means the opposite, as `push` does of `dry-run`. */
  readonly isNegated: boolean
  readonly remedy: string
}

type Meaning = Omit<MeantInput, 'remedy'> & { readonly remedy?: string }

const pushRemedy = 'oci-stitch pushes by default. To write nothing, set `dry-run: true`.'
const signRemedy = 'The action does not sign. Use the reusable workflow, or sign between `defer-tags` and `finish`.'

/** Inputs of other actions for this job, and of the reusable workflow. */
const foreignNames: Readonly<Record<string, Meaning>> = {
  push: { input: 'dry-run', isNegated: true, remedy: pushRemedy },
  publish: { input: 'dry-run', isNegated: true, remedy: pushRemedy },
  'no-push': { input: 'dry-run', isNegated: false },
  'skip-push': { input: 'dry-run', isNegated: false },
  'index-annotations': { input: 'annotations', isNegated: false },
  sources: { input: 'images', isNegated: false },
  sign: { input: 'defer-tags', isNegated: false, remedy: signRemedy },
  attest: { input: 'defer-tags', isNegated: false, remedy: signRemedy },
}

function allSpellings(): Map<string, Meaning> {
  const spellings = new Map<string, Meaning>([['command', { input: 'command', isNegated: false }]])
  for (const [key, { kind, aliases = [] }] of Object.entries(optionTable)) {
    const input = inputName(key)
    for (const spelling of [input, ...aliases]) spellings.set(spelling, { input, isNegated: false })
    if (kind.shape === 'switch')
      spellings.set(`no-${input}`, { input, isNegated: true, remedy: `Write \`${input}\`, with the opposite value.` })
  }
  return new Map([...spellings, ...Object.entries(foreignNames)])
}

export function meantInput(name: string): MeantInput | undefined {
  const spellings = allSpellings()
  const meaning = spellings.get(closestChoice(name, [...spellings.keys()]) ?? '')
  return meaning && { remedy: `Write \`${meaning.input}\`.`, ...meaning }
}
