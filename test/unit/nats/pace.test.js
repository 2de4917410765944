const assert = require('node:assert/strict');
const { Pace } = require('../../../dist/lib/nats/outbox/pace');

/** The size and the duration of each of 20 pages, for entries of one size. */
function drain({ roundTripMs, bytesPerMs, size }) {
  const pace = new Pace();
  return Array.from({ length: 20 }, () => {
    const { pageSize } = pace;
    const tookMs = roundTripMs + (pageSize * size) / bytesPerMs;
    pace.sent(Array(pageSize).fill({ size }), tookMs);
    return { pageSize, tookMs };
  });
}

describe("the pages of the outbox's drain", () => {
  it('grow to the whole window on a fast link, however distant the server', () => {
    for (const roundTripMs of [1, 1200, 3000]) {
      const sizes = drain({ roundTripMs, bytesPerMs: 10_000, size: 200 }).map(({ pageSize }) => pageSize);
      assert.deepEqual(sizes.slice(0, 8), [1, 4, 16, 64, 256, 1024, 2048, 2048]);
    }
  });

  it('grow on a distant link for large entries too', () => {
    assert.ok(drain({ roundTripMs: 1200, bytesPerMs: 10_000, size: 20_000 }).at(-1).pageSize > 200);
  });

  it('fill a narrow link, and stay well within the timeout of 5 s', () => {
    for (const roundTripMs of [50, 1200]) {
      const pages = drain({ roundTripMs, bytesPerMs: 20, size: 200 });
      assert.ok(pages.at(-1).pageSize >= 180);
      assert.ok(pages.every(({ tookMs }) => tookMs < roundTripMs + 2100));
    }
  });

  it('stay at one entry if that alone takes the link seconds', () => {
    const sizes = drain({ roundTripMs: 50, bytesPerMs: 100, size: 400_000 }).map(({ pageSize }) => pageSize);
    assert.deepEqual([...new Set(sizes)], [1]);
  });

  it('start with one entry again after a failure', () => {
    const pace = new Pace();
    pace.sent([{ size: 200 }], 1);
    assert.equal(pace.pageSize, 4);
    pace.failed();
    assert.equal(pace.pageSize, 1);
  });
});
