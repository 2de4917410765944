/**
 * Healthy means that the process answers. Headless, its port opens only once the flow has started, and a 404 is an answer.
 * NATS and the plant are left out, since a restart mends neither: a gateway's `/ready` reports on them.
 */
const http = require('node:http');

const TIMEOUT_MS = 8000;

http
  .get({
    host: '127.0.0.1',
    port: process.env.PLANTBUS_HTTP_PORT,
    path: '/auth/login',
    signal: AbortSignal.timeout(TIMEOUT_MS),
  })
  .on('response', ({ statusCode }) => process.exit(statusCode < 500 ? 0 : 1))
  .on('error', ({ code }) => {
    console.error(`Node-RED does not answer (${code}).`);
    process.exit(1);
  });
