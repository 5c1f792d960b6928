import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import Ajv from 'ajv-draft-04'
import addFormats from 'ajv-formats'
import { testData } from '../support/tools.js'

// The schemas refer to each other by file name, which their ids do not match.
function readSchema(name) {
  return JSON.parse(readFileSync(testData('schemas', name)), (key, value) =>
    key === 'id' && typeof value === 'string' ? undefined : value,
  )
}

const ajv = addFormats(new Ajv({ strict: false }))
for (const name of ['defs.json', 'defs-descriptor.json', 'content-descriptor.json'])
  ajv.addSchema(readSchema(name), name)
const validate = ajv.compile(readSchema('image-index-schema.json'))

/** Asserts that the JSON is an index by the OCI image spec's schema. */
export function assertValidIndex(json) {
  assert.ok(validate(json), ajv.errorsText(validate.errors))
}
