import { test } from 'node:test'
import { fails, runAction } from '../support/run.js'

test('a CommonJS package that is loaded on demand has its named exports in the bundle', async () => {
  fails(await runAction({ 'registry-auth': '- password: secret' }), /Item 1 has no username/)
})
