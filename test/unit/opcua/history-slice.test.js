const assert = require('node:assert/strict');
const fc = require('fast-check');
const { rowsBetween } = require('../../../dist/lib/opcua/backfill/between');
const { MAX_SEEN, Seen, valueKey } = require('../../../dist/lib/opcua/history/seen');
const { readSlice } = require('../../../dist/lib/opcua/history/slice');

const QUERY = { nodeId: 'i=1', from: 0, to: 1e9, aggregate: 'Raw', resampleMs: 0 };

/** Runs of up to five rows with one time, whose values are often the same too. */
const histories = fc
  .array(fc.array(fc.integer({ min: 0, max: 1 }), { minLength: 1, maxLength: 5 }), { maxLength: 40 })
  .map((runs) => runs.flatMap((values, time) => values.map((value) => ({ time, value, statusCode: 'Good' }))));

function pagesOf(rows, style) {
  return {
    release: async () => undefined,
    async fetch({ from, pageSize }, continuation) {
      if (continuation && style === 'forgetful') return { statusCode: 'BadContinuationPointInvalid', rows: [] };
      const inRange = rows.filter(({ time }) => time >= from);
      const start = continuation?.offset ?? 0;
      const page = inRange.slice(start, start + pageSize);
      const offset = style === 'times' ? inRange.findIndex(({ time }) => time === page.at(-1)?.time) : start + pageSize;
      const hasPoint = start + pageSize < inRange.length && style !== 'pointless';
      return { statusCode: 'Good', rows: page, continuation: hasPoint ? { offset } : undefined };
    },
  };
}

async function all(pages) {
  const rows = [];
  for await (const page of pages) rows.push(...page);
  return rows;
}

const read = (rows, style, pageSize) =>
  all(readSlice(pagesOf(rows, style), { ...QUERY, pageSize }, new Seen(), () => true));

describe('a slice of history', () => {
  it('has every row once and in order, for any page size and kind of continuation point', () =>
    fc.assert(
      fc.asyncProperty(
        histories,
        fc.constantFrom('offsets', 'times', 'forgetful', 'pointless'),
        fc.integer({ min: 6, max: 20 }),
        async (rows, style, pageSize) => assert.deepEqual(await read(rows, style, pageSize), rows),
      ),
      { seed: 7, numRuns: 400 },
    ));

  it('keeps more twins of one time than a page holds', () =>
    fc.assert(
      fc.asyncProperty(
        histories,
        fc.constantFrom('offsets', 'pointless'),
        fc.integer({ min: 1, max: 5 }),
        async (rows, style, pageSize) => assert.deepEqual(await read(rows, style, pageSize), rows),
      ),
      { seed: 8, numRuns: 400 },
    ));

  it('stops at more values of one time than it can tell from repeats', async () => {
    const rows = Array.from({ length: MAX_SEEN + 1 }, (_, value) => ({ time: 1, value, statusCode: 'Good' }));
    assert.equal((await read(rows.slice(1), 'offsets', 1000)).length, MAX_SEEN);
    await assert.rejects(read(rows, 'offsets', 1000), { code: 'OPCUA_HISTORY_STALLED' });
  });
});

describe('the history between two samples', () => {
  it('lacks no row, even where values repeat within one time', () => {
    const mark = ({ time, value }) => ({ time: new Date(time).toISOString(), value: valueKey(value) });
    const property = fc.asyncProperty(histories, fc.nat(), fc.nat(), async (rows, a, b) => {
      fc.pre(rows.length > 0);
      const [first, last] = [a % rows.length, b % rows.length].sort((x, y) => x - y);
      const inRange = rows.filter(({ time }) => time >= rows[first].time && time <= rows[last].time);
      const given = await all(rowsBetween([inRange], mark(rows[first]), mark(rows[last])));
      assert.deepEqual(
        rows.slice(first + 1, last).filter((row) => !given.includes(row)),
        [],
      );
    });
    return fc.assert(property, { seed: 9, numRuns: 400 });
  });
});
