import { gzipSync } from 'node:zlib'
import * as v from 'valibot'
import { isRecord, tryParseJson } from '../base/json.ts'
import { type Digest, digestOf } from '../oci/digest.ts'
import { tryGunzip } from '../rootfs/scan-entry.ts'
import { faultKinds, standings, type Trace } from './facts.ts'

/** The bundler sets this to a digest of the tracer's source, so that no release believes the traces of another. */
declare const TRACER_DIGEST: string

const text = v.optional(v.string())
const excuse = v.optional(v.object({ text: v.string(), isExact: v.boolean(), step: text }))
const asSet = v.pipe(
  v.array(v.string()),
  v.transform((items) => new Set(items)),
)

function asMap<Value>(value: v.GenericSchema<Value>): v.GenericSchema<[string, Value][], Map<string, Value>> {
  return v.pipe(
    v.array(v.tuple([v.string(), value])),
    v.transform((entries) => new Map(entries)),
  )
}

const traceSchema = v.object({
  chain: v.array(v.object({ role: v.string(), path: v.string() })),
  libraries: asSet,
  faults: v.array(
    v.object({
      kind: v.picklist(faultKinds),
      text: v.string(),
      remedy: v.string(),
      path: text,
      excuse,
      standing: v.picklist(standings),
      program: text,
      isRequired: v.optional(v.boolean()),
      onlySleeps: v.optional(v.boolean()),
    }),
  ),
  programs: asMap(v.object({ name: v.string(), isWhole: v.boolean(), isMain: v.boolean() })),
  files: asMap(v.object({ name: v.string(), isEmpty: v.boolean() })),
  soughtInVain: asMap(v.object({ name: v.string(), excuse })),
  supplyingSteps: asSet,
})

/** `request` says which image was traced, and with which settings. */
export function traceKey(request: string): Digest {
  return digestOf(`${TRACER_DIGEST} ${request}`)
}

/** A trace as the cache keeps it: gzip, whose checksum shows damage, of JSON. */
export function encodeTrace(key: Digest, trace: Trace): Buffer {
  const asLists = (_name: string, value: unknown): unknown =>
    value instanceof Map || value instanceof Set ? [...value] : value
  return gzipSync(JSON.stringify({ key, trace }, asLists))
}

/** `undefined` for an entry that is damaged. */
export function decodeTrace(key: Digest, bytes: Uint8Array): Trace | undefined {
  const json = tryParseJson(tryGunzip(bytes))
  const result = isRecord(json) && json.key === key ? v.safeParse(traceSchema, json.trace) : undefined
  return result?.success ? result.output : undefined
}
