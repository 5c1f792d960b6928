import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { createAuthority } from '../support/certificates.js'
import { startDaemon } from '../support/real/daemon.js'
import { realRegistryFor } from '../support/real.js'
import { seedRelease } from '../support/release.js'
import { succeeds, tempDir, tempFile } from '../support/run.js'
import { tool } from '../support/tools.js'

/** Publishes with no retries through nginx with these settings. Returns the log, and the protocol of the last request. */
async function publishThrough(t, settings) {
  const registry = await realRegistryFor(t, 'distribution3')
  const [authority, folder] = [await createAuthority(), tempDir()]
  const { certFile, keyFile } = await authority.issue()
  const config = (port) => `daemon off; master_process off; pid nginx.pid; events {}
    http {
      ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`).join(' ')}
      log_format protocol $server_protocol; access_log access.log protocol;
      server {
        listen 127.0.0.1:${port} ssl http2; ssl_certificate ${certFile}; ssl_certificate_key ${keyFile};
        ${settings}
        location / { proxy_pass ${registry.url}; proxy_set_header Host $http_host; proxy_set_header X-Forwarded-Proto https; }
      }
    }`
  const nginx = await startDaemon(tool('nginx'), (port) => [
    '-e',
    'stderr',
    '-p',
    folder,
    '-c',
    tempFile('nginx.conf', config(port)),
  ])
  t.after(nginx.stop)
  const release = await seedRelease(registry, { host: `127.0.0.1:${nginx.port}`, attest: true })
  const { stderr } = succeeds(
    await release.run(['--retries', '0'], { registries: [], env: { SSL_CERT_FILE: authority.certFile } }),
  )
  await release.isPublished()
  return { stderr, protocols: readFileSync(join(folder, 'access.log'), 'utf8').trim().split('\n') }
}

test('an Upgrade header that nginx relays into HTTP/2 leads to HTTP/1.1', async (t) => {
  const { stderr, protocols } = await publishThrough(t, 'add_header Upgrade "h2,h2c" always;')
  assert.match(stderr, /HTTP\/2 fails with/)
  assert.deepEqual([protocols[0], protocols.at(-1)], ['HTTP/2.0', 'HTTP/1.1'])
})

for (const setting of ['keepalive_requests 5;', 'http2_max_concurrent_streams 2;']) {
  test(`streams that nginx turns away with ${setting} cost no retry`, async (t) => {
    const { stderr, protocols } = await publishThrough(t, setting)
    assert.doesNotMatch(stderr, /HTTP\/2 fails with/)
    assert.ok(protocols.filter((protocol) => protocol === 'HTTP/2.0').length > 10)
  })
}
