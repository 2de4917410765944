const assert = require('node:assert/strict');
const { hooks, util } = require('@node-red/util');
const sinon = require('sinon');
const { PacedSender, STALL_MS } = require('../../../dist/lib/runtime/part-sender');

describe('a sender of parts', () => {
  let clock, closing, sender, held, sent;

  /** Sends 100 parts to one node, as the messages that `split` makes of each, and may be 3 ahead of it. */
  async function start({ split = (msg) => [msg], finishesFirst = true } = {}) {
    const send = (part) => {
      sent++;
      for (const msg of split(part)) {
        hooks.trigger('onReceive', { msg, destination: { id: 'later' } }, assert.ifError);
        held.push(msg);
      }
    };
    sender = new PacedSender({ RED: { hooks, util }, node: { send } }, {}, closing.signal);
    for (let index = 0; index < 100; index++) {
      sender.send({ parts: { id: sender.id, index } });
      if (index === 0 && finishesFirst) done(held.length);
      await sender.keepPace(3);
    }
  }

  function done(count) {
    for (const msg of held.splice(0, count)) {
      delete msg.parts;
      hooks.trigger('onComplete', { msg, node: { id: 'later' } }, assert.ifError);
    }
  }

  async function sentAfter(ms) {
    await clock.tickAsync(ms);
    return sent;
  }

  beforeEach(() => {
    [clock, closing, held, sent] = [
      sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] }),
      new AbortController(),
      [],
      0,
    ];
  });
  afterEach(() => {
    clock.restore();
    sender.end();
    assert.deepEqual([hooks.has('onReceive'), hooks.has('onComplete')], [false, false]);
  });

  it('counts a part as finished once all that was split from it is', async () => {
    start({ split: ({ parts }) => [0, 1].map((index) => ({ parts: { id: 'lines', index, parts } })) });
    assert.equal(await sentAfter(0), 5);
    done(1);
    assert.equal(await sentAfter(0), 5);
    done(1);
    assert.equal(await sentAfter(0), 6);
  });

  it('never waits for a node that has finished nothing, as a Join node has not', async () => {
    start({ finishesFirst: false });
    assert.equal(await sentAfter(0), 100);
  });

  it('waits for a slow node however long it takes, but not for one that has stopped', async () => {
    start();
    assert.equal(await sentAfter(STALL_MS - 1), 5);
    done(1);
    assert.equal(await sentAfter(STALL_MS - 1), 6);
    assert.equal(await sentAfter(1), 100);
  });

  it('stops waiting when its node closes', async () => {
    start();
    assert.equal(await sentAfter(0), 5);
    closing.abort();
    assert.equal(await sentAfter(0), 100);
  });
});
