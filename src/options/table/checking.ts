import { usageError } from '../../base/errors.ts'
import { quote, splitOnce } from '../../base/text.ts'
import type { RuleSetting } from '../../checks/policy.ts'
import { allRules } from '../../checks/rules.ts'
import { type Kind, oneOf, splitList, toggle } from '../kinds.ts'
import type { Option } from '../option.ts'

const judging = ['create', 'check', 'build'] as const

function parseRuleSetting(item: string): [string, RuleSetting] {
  const [name = '', setting] = splitOnce(item, '=').map((part) => part?.trim())
  const names = allRules.map((rule) => rule.name)
  if (!names.includes(name)) throw usageError(`${quote(name)} is not a rule.`, `The rules are ${names.join(', ')}.`)
  if (!setting) throw usageError(`${name} has no level.`, `Write ${name}=error, ${name}=warning or ${name}=off.`)
  return [name, oneOf('error', 'warning', 'off')(setting)]
}

const ruleSettings: Kind<ReadonlyMap<string, RuleSetting>> = {
  shape: 'list',
  parse: (texts) => new Map(texts.flatMap((text) => splitList(text, 'commas')).map(parseRuleSetting)),
}

/** What the rules go by. */
export const checkingOptions = {
  verify: {
    kind: toggle,
    commands: judging,
    default: 'false',
    description:
      'Run every rule of `check` first. Without it, only those that need no further download, and those whose input is set.',
  },
  rules: {
    kind: ruleSettings,
    commands: judging,
    placeholder: 'RULE=LEVEL',
    aliases: ['rule'],
    description: 'Levels of rules, as `RULE=error`, `RULE=warning` or `RULE=off`.',
  },
} satisfies Record<string, Option>
