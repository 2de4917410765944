const assert = require('node:assert/strict');
const sinon = require('sinon');
const { Changes } = require('../../../dist/lib/uns/changes');
const { decodeRecord, encodeRecord } = require('../../../dist/lib/uns/record');

const timestamp = '2026-03-01T08:00:00.120Z';
const decode = (data) => decodeRecord({ data: Buffer.from(data), headers: [] }, () => 'stored');
const roundTrip = (value) => decode(encodeRecord({ value, timestamp, source: 'a"b' })).value;

describe('a record', () => {
  it('keeps its value exactly', () => {
    for (const value of [
      0,
      false,
      '',
      '12',
      null,
      0.1,
      2n ** 64n - 1n,
      { a: [null, 2n ** 63n] },
      Buffer.from([0, 255]),
    ]) {
      assert.deepEqual(roundTrip(value), value);
    }
  });

  it('has NaN and the infinities as text, and not as null', () => {
    assert.deepEqual([NaN, { a: [-Infinity, null] }].map(roundTrip), ['NaN', { a: ['-Infinity', null] }]);
  });

  it('refuses a value that JSON cannot hold', () => {
    const cycle = {};
    cycle.self = cycle;
    for (const value of [cycle, () => 1]) assert.throws(() => roundTrip(value), { code: 'UNS_VALUE_INVALID' });
  });

  it('takes a body of any other shape as the value', () => {
    const record = { schema_version: 1, value: 5, timestamp, source: 's' };
    for (const body of [21.5, { value: 5 }, { ...record, schema_version: 2 }, { ...record, timestamp: 'soon' }]) {
      assert.deepEqual(decode(JSON.stringify(body)), { value: body, timestamp: 'stored', source: 'nats' });
    }
    assert.deepEqual(
      ['on', '', [255]].map((body) => decode(body).value),
      ['on', '', Buffer.from([255])],
    );
  });
});

describe('the detection of changes', () => {
  afterEach(() => sinon.restore());

  it('ignores the order of keys, and tells all other values apart', () => {
    const changes = new Changes({ maxTracked: 1 });
    const long = 'x'.repeat(100);
    const values = [
      1,
      '1',
      true,
      null,
      'null',
      [1],
      [[1]],
      [1, 2],
      [2, 1],
      [[], 1],
      {},
      [],
      Buffer.from('1'),
      2n ** 64n,
      2n ** 64n + 1n,
    ];
    values.push(`${long}a`, `${long}b`, { a: 1, b: 2 }, { a: 2, b: 1 });
    for (const first of values) {
      for (const second of values) {
        changes.isChange('t', first);
        assert.equal(changes.isChange('t', second), first !== second);
      }
    }
    changes.isChange('t', { a: { x: 1, y: long }, b: 2 });
    assert.equal(changes.isChange('t', { b: 2, a: { y: long, x: 1 } }), false);
  });

  it('takes a value that is nested 50,000 deep', () => {
    const changes = new Changes({ maxTracked: 1 });
    const deep = () => JSON.parse('['.repeat(50_000) + ']'.repeat(50_000));
    assert.deepEqual([changes.isChange('t', deep()), changes.isChange('t', deep())], [true, false]);
  });

  it('forgets the topic that was used least recently', () => {
    const changes = new Changes({ maxTracked: 2 });
    assert.deepEqual(
      [...'abacab'].map((topic) => changes.isChange(topic, 1)),
      [true, true, false, true, false, true],
    );
  });

  it('fires again for an unchanged value once its state has expired', () => {
    const clock = sinon.useFakeTimers({ toFake: ['Date'] });
    const changes = new Changes({ maxTracked: 2, stateTtlMs: 1000 });
    const after = (ms) => clock.tick(ms) && changes.isChange('a', 1);
    assert.deepEqual([1, 999, 1, 1].map(after), [true, false, true, false]);
  });
});
