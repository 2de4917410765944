const assert = require('node:assert/strict');
const fc = require('fast-check');
const sinon = require('sinon');
const { IsoTime } = require('../../../dist/lib/core/iso-time');
const { createOutput } = require('../../../dist/lib/opcua/monitor/outputs');
const { TagStates } = require('../../../dist/lib/opcua/monitor/tag-states');

describe("a monitor's output", () => {
  let clock;
  beforeEach(() => (clock = sinon.useFakeTimers()));
  afterEach(() => clock.restore());

  function open(settings) {
    const sent = [];
    const output = createOutput({ batchSize: 3, batchDelayMs: 0, windowMs: 100, ...settings }, (msg) => sent.push(msg));
    const add = (...changes) => output.add(changes.map(([name, value]) => ({ name, value })));
    return {
      ...output,
      add,
      sent,
      values: () => sent.map(({ payload }) => payload.map(({ value }) => value).join('')),
    };
  }

  it('cuts a publish into batches of the batch size', () => {
    const { add, values } = open({ output: 'batch' });
    add('a1', 'a2', 'b3', 'a4');
    assert.deepEqual(values(), ['123', '4']);
  });

  it('holds a batch until it is full, its delay is over, or the node closes', () => {
    const { add, flush, values } = open({ output: 'batch', batchDelayMs: 500 });
    add('a1');
    clock.tick(499);
    add('a2');
    assert.deepEqual(values(), []);
    clock.tick(1);
    add('a3', 'a4', 'a5', 'a6');
    flush();
    assert.deepEqual(values(), ['12', '345', '6']);
    assert.equal(clock.countTimers(), 0);
  });

  it("gives each changed tag's latest at the end of a window", () => {
    const { add, values } = open({ output: 'window' });
    add('a1', 'b2');
    add('a3');
    clock.tick(100);
    add('b4');
    clock.tick(1000);
    assert.deepEqual(values(), ['32', '4']);
  });

  it('gives every latest value in a snapshot, without the tags that were removed', () => {
    const { add, forget, sent } = open({ output: 'snapshot' });
    add('a1', ['__proto__', [2]]);
    clock.tick(100);
    sent[0].payload['__proto__'].push('changed by the flow');
    forget(['a']);
    add('b3');
    clock.tick(100);
    assert.equal(JSON.stringify(sent[1].payload), '{"__proto__":[2],"b":"3"}');
  });

  it("falls back from the source's time to the server's, and then to ours", () => {
    clock.tick(3);
    const timestamps = (choice) => {
      const states = new TagStates(choice);
      states.announce([{ id: 1, name: 'a' }]);
      const numbers = Float64Array.from([1, 0, 6, 1, 2, 0, 1, 0, 6, NaN, 2, 0, 1, 0, 6, NaN, NaN, 0]);
      return states.apply({ numbers, values: [0, 0, 0] }).samples.map(({ timestamp }) => Date.parse(timestamp));
    };
    assert.deepEqual(timestamps('source'), [1, 2, 3]);
    assert.deepEqual(timestamps('server'), [2, 2, 3]);
  });

  it('formats times as Date does', () => {
    const iso = new IsoTime();
    const near = fc.oneof(fc.integer({ min: -3000, max: 3000 }), fc.integer({ min: -1e13, max: 2e14 }));
    fc.assert(
      fc.property(near, (ms) => iso.format(ms) === new Date(ms).toISOString()),
      { seed: 1, numRuns: 2000 },
    );
  });
});
