const assert = require('node:assert/strict');
const { cloneMessage } = require('@node-red/util').util;
const fc = require('fast-check');
const { PlantbusError } = require('../../../dist/lib/core/errors');
const { backoffDelay } = require('../../../dist/lib/delivery/backoff');
const { createReceipt, receiptOf } = require('../../../dist/lib/delivery/receipt');
const { withRetry } = require('../../../dist/lib/delivery/retry');

const ACCEPT = { kind: 'accept' };

function receiptWithOutcomes() {
  const outcomes = [];
  return { outcomes, receipt: createReceipt('test', 'event-1', ({ kind }) => outcomes.push(kind)) };
}

describe('a receipt', () => {
  it("settles once, with the first outcome, also through Node-RED's clones", () => {
    const { receipt, outcomes } = receiptWithOutcomes();
    receiptOf(cloneMessage({ receipt })).settle({ kind: 'reject' });
    receipt.settle(ACCEPT);
    assert.deepEqual(outcomes, ['reject']);
  });

  it('counts as none after it went through JSON', () => {
    assert.equal(receiptOf(JSON.parse(JSON.stringify(receiptWithOutcomes()))), undefined);
  });

  it('is accepted with the last part of nested splits, in any order', () => {
    const leaves = [2, 1, 3].flatMap((count, outer) =>
      Array.from({ length: count }, (_, index) => ({
        id: `inner-${outer}`,
        index,
        count,
        parts: { id: 'outer', index: outer, count: 3 },
      })),
    );
    const property = fc.property(fc.shuffledSubarray(leaves, { minLength: leaves.length }), ([last, ...others]) => {
      const { receipt, outcomes } = receiptWithOutcomes();
      for (const parts of [...others, ...others]) receipt.settle(ACCEPT, parts);
      assert.deepEqual(outcomes, []);
      receipt.settle(ACCEPT, last);
      assert.deepEqual(outcomes, ['accept']);
    });
    fc.assert(property, { seed: 1 });
  });

  it('fails with the first part that fails', () => {
    const { receipt, outcomes } = receiptWithOutcomes();
    receipt.settle({ kind: 'retry' }, { id: 'a', index: 0, count: 5 });
    assert.deepEqual(outcomes, ['retry']);
  });

  it('gives each publish its own id, and the same id on a redelivery whose parts come in another order', () => {
    const idsFor = (order) => {
      const { receipt } = receiptWithOutcomes();
      const ofParts = order.map((index) => receipt.nextMessageId('a', { id: Math.random(), index }));
      const inPartOrder = [0, 1].map((index) => ofParts[order.indexOf(index)]);
      return [...inPartOrder, receipt.nextMessageId('a'), receipt.nextMessageId('a'), receipt.nextMessageId('b')];
    };
    assert.equal(new Set(idsFor([0, 1])).size, 5);
    assert.deepEqual(idsFor([1, 0]), idsFor([0, 1]));
  });
});

describe('retry', () => {
  const policy = { attempts: 3, initialDelayMs: 1, maxDelayMs: 2, multiplier: 2, jitter: 0, onTimeout: false };

  async function triesUntilItFails(traits, changes = {}, signal = new AbortController().signal) {
    let tries = 0;
    const work = () => Promise.reject(new PlantbusError('FAULT', `try ${++tries}`, traits));
    await assert.rejects(withRetry({ ...policy, ...changes }, signal, work), { code: 'FAULT' });
    return tries;
  }

  it('repeats only a fault that may pass, and a timeout only when asked', async () => {
    assert.equal(await triesUntilItFails({ transient: true }), 3);
    assert.equal(await triesUntilItFails({ transient: false }), 1);
    assert.equal(await triesUntilItFails({ transient: true, timedOut: true }), 1);
    assert.equal(await triesUntilItFails({ transient: true, timedOut: true }, { onTimeout: true }), 3);
  });

  it('gives up its wait when the node closes', async () => {
    const closing = new AbortController();
    const tries = triesUntilItFails({ transient: true }, { initialDelayMs: 1e9, maxDelayMs: 1e9 }, closing.signal);
    setImmediate(() => closing.abort());
    assert.equal(await tries, 1);
  });

  it('waits longer each time, within the jitter, and never above the cap', () => {
    const backoff = { initialDelayMs: 1000, maxDelayMs: 5000, multiplier: 2, jitter: 0.1 };
    const delays = (random) => [1, 2, 3, 4, 100_000].map((failures) => backoffDelay(backoff, failures, () => random));
    assert.deepEqual(delays(0), [900, 1800, 3600, 4500, 4500]);
    assert.deepEqual(delays(1), [1100, 2200, 4400, 5000, 5000]);
  });
});
