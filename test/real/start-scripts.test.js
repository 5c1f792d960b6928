// Much-pulled images, behind their real start scripts.
import assert from 'node:assert/strict'
import { readdirSync, readFileSync } from 'node:fs'
import { test } from 'node:test'
import { checkRecipe, damages } from '../support/real/recipes.js'
import { testData } from '../support/tools.js'

const read = (name) => readFileSync(testData('entrypoints', name), 'utf8')
const basePrograms = read('base-programs.txt').trim().split('\n')

for (const name of readdirSync(testData('entrypoints')).filter((each) => each.endsWith('.json'))) {
  test(`${name} is quiet when whole, and fails with each kind of damage`, async () => {
    const recipe = JSON.parse(read(name))
    assert.deepEqual(await checkRecipe(recipe, basePrograms), [])
    for (const [kind, damage] of Object.entries(damages)) {
      const errors = (await checkRecipe(recipe, basePrograms, damage)).filter(({ level }) => level === 'error')
      assert.deepEqual([...new Set(errors.map(({ platform }) => platform))], ['linux/arm64'], kind)
    }
  })
}
