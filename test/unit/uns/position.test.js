const assert = require('node:assert/strict');
const { Position } = require('../../../dist/lib/nats/read/position');

const at = (second) => new Date(second * 1000).toISOString();
const stream = (created, lastSequence, lastAt) => ({
  created: at(created),
  state: { last_seq: lastSequence, messages: lastSequence, last_ts: at(lastAt) },
});
const message = (sequence, second) => ({ sequence, storedAtNs: `${second}000000000` });

describe('a position that starts with the last messages', () => {
  it('takes each once, and leaves later ones for their turn', () => {
    const position = new Position(stream(1, 5, 10), 'last');
    const now = stream(1, 9, 20);
    const taken = [2, 2, 5, 9].map((sequence) => position.takeLast(now, message(sequence, 10)));
    assert.deepEqual([taken, position.startIn(now)], [[true, false, true, false], { sequence: 6 }]);
  });

  it('goes by time in a stream that was made again, so that none comes twice', () => {
    const position = new Position(stream(1, 5, 10), 'last');
    const remade = stream(15, 2, 20);
    assert.equal(position.takeLast(remade, message(2, 20)), false);
    assert.deepEqual(position.startIn(remade), { time: '1970-01-01T00:00:10.000000001Z' });
  });
});
