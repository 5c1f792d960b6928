import { createHash, sign } from 'node:crypto'

function der(tag, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)))
  const { length } = body
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 255]
  return Buffer.concat([Buffer.of(tag, ...size), body])
}

const tagged =
  (tag) =>
  (...parts) =>
    der(tag, ...parts)
const [sequence, set, octets, explicit] = [0x30, 0x31, 0x04, 0xa0].map(tagged)
const integer = (value) => der(0x02, [value])
const oid = (hex) => der(0x06, Buffer.from(hex, 'hex'))
const sha256 = (bytes) => createHash('sha256').update(bytes).digest()

const SHA256 = sequence(oid('608648016503040201'))
const ECDSA_WITH_SHA256 = sequence(oid('2a8648ce3d040302'))
const [SIGNED_DATA, TST_INFO] = [oid('2a864886f70d010702'), oid('2a864886f70d0109100104')]
const [CONTENT_TYPE, MESSAGE_DIGEST] = [oid('2a864886f70d010903'), oid('2a864886f70d010904')]

/** An RFC 3161 response that dates a signature, by an authority whose certificate has the serial number 1. */
export function timestampOf(signature, time, { key, certificate }) {
  const moment = der(0x18, new Date(time).toISOString().replace(/[-:T]|\.\d+/g, ''))
  const info = sequence(integer(1), oid('2a03'), sequence(SHA256, octets(sha256(signature))), integer(1), moment)
  const attributes = [sequence(CONTENT_TYPE, set(TST_INFO)), sequence(MESSAGE_DIGEST, set(octets(sha256(info))))]
  const signer = sequence(
    integer(1),
    sequence(certificate.issuerName.toArrayBuffer(), integer(1)),
    SHA256,
    explicit(...attributes),
    ECDSA_WITH_SHA256,
    octets(sign('sha256', set(...attributes), key)),
  )
  const signed = sequence(integer(3), set(SHA256), sequence(TST_INFO, explicit(octets(info))), set(signer))
  return sequence(sequence(integer(0)), sequence(SIGNED_DATA, explicit(signed)))
}
