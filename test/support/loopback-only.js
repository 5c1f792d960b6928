// Loaded before the bundle: kills a run that would look up or connect to anything but this machine.
import dns from 'node:dns/promises'
import { writeSync } from 'node:fs'
import net from 'node:net'

function requireLoopback(host = 'localhost') {
  if (/^(127\.[\d.]+|::1|(.+\.)?localhost\.?)$/.test(host)) return
  writeSync(2, `A test may not reach ${host}.\n`)
  process.kill(process.pid, 'SIGKILL')
}

const { lookup } = dns
dns.lookup = (host, ...rest) => {
  requireLoopback(host)
  return lookup(host, ...rest)
}

const { connect } = net
net.connect = (options, ...rest) => {
  requireLoopback(options.host)
  return connect(options, ...rest)
}
