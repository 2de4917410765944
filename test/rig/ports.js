const net = require('node:net');

// Below the ephemeral range, so that no outgoing connection takes a port while its server is down.
const FIRST_PORT = 12_000;
const BLOCKS = 200;
const BLOCK_SIZE = 100;

let claiming = Promise.resolve();
let next = 0;
let end = 0;

function tryListen(port) {
  return new Promise((resolve) => {
    const server = net.createServer();
    server.once('error', () => resolve(undefined)).listen(port, '127.0.0.1', () => resolve(server));
  });
}

/** A process owns a block of ports while it listens on the block's first, so parallel test runs never collide. */
async function claimBlock() {
  for (let tried = 0; tried < BLOCKS; tried++) {
    const start = FIRST_PORT + ((process.pid + tried) % BLOCKS) * BLOCK_SIZE;
    const lock = await tryListen(start);
    if (lock) {
      lock.unref();
      [next, end] = [start + 1, start + BLOCK_SIZE];
      return;
    }
  }
  throw new Error('No block of loopback ports is free.');
}

async function takePort() {
  for (;;) {
    if (next === end) await claimBlock();
    const port = next++;
    const server = await tryListen(port);
    if (server) {
      await new Promise((resolve) => server.close(resolve));
      return port;
    }
  }
}

/** A loopback port that nothing listens on, and that no other test will be given. */
function freePort() {
  claiming = claiming.then(takePort, takePort);
  return claiming;
}

module.exports = { freePort };
