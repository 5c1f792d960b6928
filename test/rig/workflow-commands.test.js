import assert from 'node:assert/strict'
import { test } from 'node:test'
import { readOutputs, readStreams } from '../support/workflow-commands.js'

test('commands are found wherever a runner would find them', () => {
  const stdout =
    '::add-mask::secret\n  ::error title=a%3Ab::one%0Atwo\ntext ::error::no\ntext ##[warning]old\r::notice::n'
  const { log, masks, errors, warnings, notices, commands } = readStreams(stdout, '')
  assert.deepEqual([masks, errors, warnings, notices], [['secret'], ['one\ntwo'], ['old'], ['n']])
  assert.deepEqual(commands[1].properties, { title: 'a:b' })
  assert.doesNotMatch(log, /secret/)
})

test('outputs are read in both forms, and a block must end', () => {
  assert.deepEqual(readOutputs('a=1<<2\nb<<END\nx=y\nz\nEND\nc<<END\n\nEND\n'), { a: '1<<2', b: 'x=y\nz', c: '' })
  assert.throws(() => readOutputs('a<<END\nx\n'), /Invalid line/)
})
