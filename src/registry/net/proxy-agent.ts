// A module of its own, since import() of a bundled CommonJS package gives no named exports.
export { ProxyAgent } from 'undici'
