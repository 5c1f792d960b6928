import assert from 'node:assert/strict'
import { test } from 'node:test'
import { guardDestination } from '../../src/registry/net/guard.ts'

// Nothing here connects or looks up a name: these are the resolver's only answers.
const ADDRESSES = {
  'registry.test': ['192.0.2.1'],
  'cdn.test': ['198.51.100.1', '2001:db8::1'],
  'internal.test': ['10.0.0.5'],
  'local.test': ['127.0.0.1'],
  'mixed.test': ['198.51.100.1', '::1'],
  'link.test': ['169.254.7.7'],
  'zoned.test': ['fe80::1%eth0'],
}
const addressesOf = async ({ hostname }) => ADDRESSES[hostname] ?? []
const steer = (registry, to, from = registry) =>
  guardDestination(new URL(registry), new URL(from), new URL(to), addressesOf)

test('a registry may point to other public and private hosts', async () => {
  for (const to of ['https://cdn.test/x', 'https://internal.test', 'https://registry.test:8443']) {
    assert.equal(await steer('https://registry.test', to), undefined)
  }
  assert.equal(await steer('http://registry.test', 'http://cdn.test'), undefined)
})

test('TLS is never dropped, at any hop', async () => {
  await assert.rejects(steer('https://registry.test', 'http://registry.test'), /would drop TLS/)
  await assert.rejects(steer('https://localhost', 'http://localhost'), /would drop TLS/)
  await assert.rejects(steer('http://registry.test', 'http://cdn.test', 'https://cdn.test'), /would drop TLS/)
  await assert.rejects(steer('https://registry.test', 'ftp://cdn.test'), /not an HTTP address/)
})

test('loopback and link-local addresses are refused in every spelling', async () => {
  const loopback = '127.0.0.1 127.9.9.9 2130706433 0x7f.1 0.0.0.0 [::1] [::] [::ffff:127.0.0.1] localhost a.localhost.'
  for (const host of [...loopback.split(' '), 'local.test', 'mixed.test']) {
    await assert.rejects(steer('https://registry.test', `https://${host}/`), /a loopback address/, host)
  }
  for (const host of ['169.254.7.7', '[fe80::1]', '[::ffff:169.254.7.7]', 'link.test', 'zoned.test']) {
    await assert.rejects(steer('https://registry.test', `https://${host}/`), /a link-local address/, host)
  }
})

test('a registry at such an address may point to its own kind only', async () => {
  assert.equal(await steer('https://local.test', 'https://127.0.0.1:5001'), undefined)
  assert.equal(await steer('https://link.test', 'https://169.254.7.8'), undefined)
  await assert.rejects(steer('https://local.test', 'https://link.test'), /a link-local address/)
})
