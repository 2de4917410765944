const assert = require('node:assert/strict');
const { Intake, MAX_UNWRITTEN } = require('../../../dist/lib/nats/outbox/intake');
const { Store } = require('../../../dist/lib/nats/outbox/store');
const { onCleanup, tempDir } = require('../../rig/cleanup');

describe("an outbox's intake", () => {
  it('refuses and counts what outruns the disk, and takes messages again afterwards', async () => {
    const store = new Store(tempDir(), Promise.resolve());
    onCleanup(() => store.close());
    const [outcomes, drops] = [[], []];
    const writer = { queued: () => outcomes.push('queued'), failed: ({ code }) => outcomes.push(code) };
    const events = { onWritten: () => undefined, onDropped: (reason, count) => drops.push([reason, count]) };
    // An outbox this small keeps the large values off the disk.
    const intake = new Intake(store, { outboxMaxBytes: 1000, outboxWhenFull: 'refuse' }, events);

    const large = Buffer.alloc(MAX_UNWRITTEN.bytes / 32);
    for (let count = 0; count < 33; count++) intake.append(large, writer);
    assert.deepEqual([outcomes, drops], [['NATS_BUSY'], [['refused', 1]]]);

    await intake.finish();
    intake.append(Buffer.from('small'), writer);
    await intake.finish();
    assert.equal(outcomes.at(-1), 'queued');
  });
});
