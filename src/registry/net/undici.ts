// undici's entry point also loads fetch, WebSocket, caches and mocks, which would triple its start-up time.
export { default as request } from 'undici/lib/api/api-request.js'
export { default as Client } from 'undici/lib/dispatcher/client.js'
export { default as Pool } from 'undici/lib/dispatcher/pool.js'
