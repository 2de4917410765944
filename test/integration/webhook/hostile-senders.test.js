const assert = require('node:assert/strict');
const { once } = require('node:events');
const { Agent } = require('node:http');
const { brotliCompressSync, constants, deflateRawSync, deflateSync, gzipSync } = require('node:zlib');
const fc = require('fast-check');
const { onCleanup } = require('../../rig/cleanup');
const { startNodeRed } = require('../../rig/node-red');
const { freePort } = require('../../rig/ports');
const { waitFor } = require('../../rig/wait');
const rig = require('../../rig/webhook');

const { SECRET, eventBody, hmac, postSigned, rawConnection, request, webhookIn } = rig;
const MIB = 1024 * 1024;
const SCHEMES = ['hmac', 'github', 'slack', 'stripe', 'standard', 'gitlab', 'shopify', 'custom'];

describe('senders that misbehave', () => {
  const origins = {};
  let red;
  let gateway;
  let impatientGateway;

  before(async () => {
    const [port, impatientPort] = [await freePort(), await freePort()];
    const wires = [['ack']];
    const routes = [{ event: '*', subject: 'a.((event)).((data.id))' }];
    red = await startNodeRed({
      env: { WEBHOOK_SECRET: SECRET, STANDARD: 'whsec_c2VjcmV0c2VjcmV0' },
      flow: [
        { id: 'gateway', type: 'webhook-gateway', port, headerTimeoutMs: 60_000 },
        { id: 'impatient', type: 'webhook-gateway', port: impatientPort, headerTimeoutMs: 2000 },
        ...['', 'gateway'].flatMap((id) => [
          webhookIn({ id: `in-${id}`, gateway: id, bodyTimeoutMs: 60_000, routes, wires }),
          webhookIn({ id: `impatient-${id}`, gateway: id, path: '/impatient', bodyTimeoutMs: 200, wires }),
        ]),
        ...SCHEMES.map((scheme) =>
          webhookIn({ id: scheme, gateway: 'gateway', path: scheme, scheme, routes, wires, ...secretOf(scheme) }),
        ),
        { id: 'ack', type: 'flow-ack', wires: [] },
      ],
    });
    gateway = `http://127.0.0.1:${port}`;
    impatientGateway = `http://127.0.0.1:${impatientPort}`;
    Object.assign(origins, { "Node-RED's port": red.url, 'a gateway': gateway });
    await rig.waitForAnswer(`${gateway}/ready`);
  });

  const secretOf = (scheme) => (scheme === 'standard' ? { secretEnv: 'STANDARD' } : {});
  const inflight = async () => (await request(`${gateway}/health`)).json.inflight_requests;

  async function heldBytes() {
    const { memory } = await red.usage();
    return memory.heapUsed + memory.arrayBuffers;
  }

  /** Writes 100 MB unless the server ends the connection first, and checks that the server holds none of it. */
  async function pour({ socket, closed }, piece) {
    const before = await heldBytes();
    for (let sent = 0; sent < 100 * MIB && socket.writable; sent += piece.length) {
      if (!socket.write(piece)) await Promise.race([once(socket, 'drain').catch(() => undefined), closed]);
    }
    await waitFor('the memory to be flat', async () => (await heldBytes()) - before < 8 * MIB);
  }

  for (const place of ["Node-RED's port", 'a gateway']) {
    describe(`on ${place}`, () => {
      const url = (path = '/webhook') => origins[place] + path;
      const signed = { 'X-Webhook-Signature': hmac(''), 'Content-Type': 'application/json' };

      it('refuses a 100 MB body before its first byte', async () => {
        const connection = rawConnection(url());
        connection.writeHead({ ...signed, 'Content-Length': 100 * MIB });
        assert.equal(await connection.status(), 413);
        await pour(connection, Buffer.alloc(MIB));
        await connection.closed;
      });

      it('refuses a chunked body that never ends, and closes its connection', async () => {
        const connection = rawConnection(url());
        connection.writeHead({ ...signed, 'Transfer-Encoding': 'chunked' });
        await pour(connection, Buffer.from(`100000\r\n${'x'.repeat(MIB)}\r\n`));
        assert.equal(await connection.status(), 413);
        await connection.closed;
      });

      it('takes a body of exactly the limit, whole or in chunks, and no byte more', async () => {
        for (const headers of [{}, { 'Transfer-Encoding': 'chunked' }]) {
          assert.equal((await postSigned(url(), eventBody().padEnd(MIB), headers)).status, 202);
          assert.equal((await postSigned(url(), eventBody().padEnd(MIB + 1), headers)).status, 413);
        }
      });

      it('unpacks compressed bodies, but refuses a bomb', async () => {
        const brotli = (body) => brotliCompressSync(body, { params: { [constants.BROTLI_PARAM_QUALITY]: 1 } });
        const send = async (body, name) => (await postSigned(url(), body, { 'Content-Encoding': name })).status;
        for (const [name, pack] of [
          ['gzip', gzipSync],
          ['deflate', deflateSync],
          ['deflate', deflateRawSync],
          ['br', brotli],
        ]) {
          assert.equal(await send(pack(eventBody()), name), 202, name);
          assert.equal(await send(pack(eventBody().padEnd(MIB + 1)), name), 413, name);
        }
        const gigabyte = Buffer.concat(new Array(1000).fill(gzipSync(Buffer.alloc(MIB), { level: 9 }))).subarray(
          0,
          MIB,
        );
        assert.equal(await send(gigabyte, 'gzip'), 413);
        assert.equal(await send(eventBody(), 'gzip'), 422);
        assert.equal(await send(eventBody(), 'constructor'), 415);
      });

      it('takes JSON of 100 levels, and refuses deeper', async () => {
        const nested = (levels) =>
          eventBody('a', { x: 0 }).replace('0}', `${'['.repeat(levels)}${']'.repeat(levels)}}`);
        assert.equal((await postSigned(url(), nested(98))).status, 202);
        for (const levels of [99, 400_000])
          assert.match((await postSigned(url(), nested(levels))).json.detail, /deeper than 100/);
      });

      it('cuts off a sender that stalls in its body', async () => {
        const connection = rawConnection(url('/impatient'));
        connection.writeHead({ ...signed, 'Content-Length': 100 });
        connection.socket.write('{');
        assert.equal(await connection.status(), 408);
      });

      it('forgets a sender that hangs up', async () => {
        const connection = rawConnection(url());
        connection.writeHead({ ...signed, 'Content-Length': 100 });
        await waitFor('the request to count', async () => (await inflight()) === 1);
        connection.socket.destroy();
        await waitFor('the request to be forgotten', async () => (await inflight()) === 0);
      });

      it('keeps the connection after an early refusal of a small body', async () => {
        const connection = rawConnection(url());
        for (const headers of [{}, { 'X-Webhook-Signature': hmac(eventBody()) }]) {
          connection.writeHead({ ...headers, 'Content-Length': eventBody().length });
          connection.socket.write(eventBody());
        }
        await waitFor('both answers', () => /^HTTP\/1.1 401[^]*HTTP\/1.1 202/.test(connection.received));
      });
    });
  }

  it('cuts off a sender that stalls in its headers, and one that says nothing', async () => {
    await rig.waitForAnswer(`${impatientGateway}/ready`);
    const [stalling, silent] = [rawConnection(impatientGateway), rawConnection(impatientGateway)];
    stalling.socket.write('POST /webhook HTTP/1.1\r\nHost: x\r\n');
    await Promise.all([stalling.closed, silent.closed]);
    assert.equal(await stalling.status(), 408);
  });

  it('bounds what unfinished large bodies hold together, and still takes small ones', async () => {
    const connections = Array.from({ length: 150 }, () => rawConnection(`${gateway}/webhook`));
    const almostAll = Buffer.alloc(MIB - 1);
    for (const connection of connections) {
      connection.writeHead({ 'X-Webhook-Signature': hmac(''), 'Content-Length': MIB });
      connection.socket.write(almostAll);
    }
    await waitFor(
      'some to get 503',
      () => connections.filter(({ received }) => received.includes(' 503 ')).length >= 17,
    );
    assert.equal((await postSigned(`${gateway}/webhook`)).status, 202);
    connections.forEach(({ socket }) => socket.destroy());
    await waitFor('all to be forgotten', async () => (await inflight()) === 0);
    assert.equal((await postSigned(`${gateway}/webhook`, eventBody().padEnd(MIB))).status, 202);
  });

  it('keeps the metrics and the log bounded under a flood of event names', async () => {
    const agent = new Agent({ keepAlive: true, maxSockets: 8 });
    onCleanup(() => agent.destroy());
    const flood = (body) =>
      Array.from({ length: 400 }, (_, n) => postSigned(`${gateway}/webhook`, body(n), {}, { agent }));
    await Promise.all([...flood((n) => eventBody(`event-${n}`)), ...flood((n) => `[${' '.repeat(n)}1 2]`)]);
    const { text } = await request(`${gateway}/metrics`);
    assert.equal(text.match(/^plantbus_webhooks_received_total/gm).length, 201);
    assert.equal(text.match(/^plantbus_webhooks_published_total/gm).length, 201);
    assert.ok(red.logLines(/in-gateway.*WEBHOOK_INVALID_PAYLOAD/).length <= 10);
  });

  it('answers any signature header and any signed body without a fault of its own', async () => {
    const agent = new Agent({ keepAlive: true });
    onCleanup(() => agent.destroy());
    const pieces = (...choices) => fc.array(fc.constantFrom(...choices), { maxLength: 8 }).map((list) => list.join(''));
    const signature = pieces('sha256=', 'v0=', 'v1=', 'v1,', 't=', ',', ' ', '=', '1', 'NaN', 'ff', 'é', hmac('x'));
    const headers = fc.dictionary(
      fc.constantFrom(
        ...[
          'X-Webhook-Signature',
          'X-Hub-Signature-256',
          'X-Slack-Signature',
          'X-Slack-Request-Timestamp',
          'X-Signature',
        ],
        ...['Stripe-Signature', 'webhook-signature', 'webhook-id', 'webhook-timestamp', 'X-Gitlab-Token'],
        'X-Shopify-Hmac-SHA256',
      ),
      signature,
      { minKeys: 6 },
    );
    await fc.assert(
      fc.asyncProperty(fc.constantFrom(...SCHEMES), headers, async (scheme, given) => {
        assert.equal((await request(`${gateway}/${scheme}`, { body: '{}', headers: { ...given }, agent })).status, 401);
      }),
      { seed: 5, numRuns: 400 },
    );

    const body = fc.oneof(
      fc.uint8Array().map(Buffer.from),
      fc.json({ stringUnit: 'binary' }),
      fc.tuple(fc.string({ unit: 'binary' }), fc.jsonValue()).map(([event, id]) => eventBody(event, { id })),
      pieces(
        '{',
        '}',
        '[',
        '"',
        '\\',
        ':',
        '"event"',
        '"__proto__"',
        '\\ud800',
        '1e999',
        '%',
        '%ff',
        '&',
        '=',
        'payload=',
        '\uFEFF',
      ),
    );
    const type = pieces(
      'application/json',
      'application/x-www-form-urlencoded',
      'text/plain',
      '; charset=',
      'utf-16',
      'latin1',
      'hex',
      '"',
    );
    await fc.assert(
      fc.asyncProperty(fc.constantFrom('hmac', 'custom'), body, type, async (scheme, bytes, contentType) => {
        const given = { 'Content-Type': contentType, 'X-Signature': hmac(bytes) };
        const { status, text } = await postSigned(`${gateway}/${scheme}`, bytes, given, { agent });
        assert.ok(status === 202 || status === 422, `${status} ${text}`);
      }),
      { seed: 5, numRuns: 800 },
    );
    assert.deepEqual(red.logLines(/UNEXPECTED|Uncaught/), []);
  });
});
