import { callerScenarios } from './callers.js'
import { exampleScenarios } from './examples.js'
import { manualScenarios } from './manual.js'
import { recipeScenarios } from './recipes.js'
import { releaseScenarios } from './releases.js'
import { signingScenarios } from './signing.js'

/** Each takes `{ghcr, hub, hosts}`: a registry that is open, one that needs a login, and the names that they stand for. */
export const scenarios = {
  ...exampleScenarios,
  ...callerScenarios,
  ...releaseScenarios,
  ...signingScenarios,
  ...manualScenarios,
  ...recipeScenarios,
}
