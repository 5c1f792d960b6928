import { stringify } from 'yaml'
import { commandNames, inputName } from '../../src/options/option.ts'
import { optionTable } from '../../src/options/table.ts'
import { outputDescriptions } from '../../src/report/outputs.ts'

export function actionYaml() {
  const inputs = Object.entries(optionTable).map(([key, option]) => [
    inputName(key),
    { description: option.description, default: option.actionDefault ?? option.default },
  ])
  const action = {
    name: 'oci-stitch',
    description: 'Combine per-architecture container images into one checked, annotated multi-arch tag, without Docker',
    branding: { icon: 'layers', color: 'blue' },
    inputs: {
      command: { description: `One of ${commandNames.join(', ')}.`, default: 'create' },
      ...Object.fromEntries(inputs),
    },
    outputs: Object.fromEntries(
      Object.entries(outputDescriptions).map(([name, description]) => [name, { description }]),
    ),
    runs: { using: 'node24', main: 'dist/index.js' },
  }
  return `# Generated from src/options by "npm run bundle".\n${stringify(action, { lineWidth: 120 })}`
}
