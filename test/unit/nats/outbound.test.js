const assert = require('node:assert/strict');
const { Outbound } = require('../../../dist/lib/nats/link/outbound');
const { range } = require('../../rig/nats-flows');

/** Keeps what was written without copying it, as a socket that is behind does. */
function createOutbound() {
  const writes = [];
  const protocol = { flushPending: () => protocol.outbound?.size() && writes.push(protocol.outbound.drain()) };
  return { outbound: new Outbound({ protocol }), writes };
}

const nextTurn = () => new Promise(setImmediate);

describe('the send buffer of a NATS link', () => {
  it("writes the publishes of one turn and the library's commands together, in their order", async () => {
    const { outbound, writes } = createOutbound();
    const block = 'NATS/1.0\r\nX-Ort: Köln\r\n\r\n';
    outbound.publish('öl.druck', undefined, '', 0, Buffer.from('1'));
    outbound.fill(Buffer.from('SUB a 1'), Buffer.from('\r\n'));
    await Promise.resolve();
    outbound.publish('b', 'inbox.1', block, Buffer.byteLength(block), Buffer.alloc(0));
    await nextTurn();
    assert.deepEqual(writes.map(String), [`PUB öl.druck 1\r\n1\r\nSUB a 1\r\nHPUB b inbox.1 26 26\r\n${block}\r\n`]);
  });

  it('leaves written bytes as they are, for messages of any size', async () => {
    const { outbound, writes } = createOutbound();
    const payloads = range(200).map((n) => String(n % 10).repeat(n % 50 === 49 ? 300_000 : n * 31));
    for (const [n, payload] of payloads.entries()) {
      outbound.publish('€', undefined, '', 0, Buffer.from(payload));
      if (n % 7 === 0) await nextTurn();
    }
    await nextTurn();
    const expected = payloads.map((payload) => `PUB € ${payload.length}\r\n${payload}\r\n`).join('');
    assert.ok(Buffer.concat(writes).equals(Buffer.from(expected)));
  });
});
