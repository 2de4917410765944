const assert = require('node:assert/strict');
const { SharedResource } = require('../../../dist/lib/core/shared-resource');

function counted() {
  const events = [];
  const resource = new SharedResource({
    open: () => events.push('open'),
    close: async () => void events.push('close'),
    onUnused: () => events.push('unused'),
  });
  return { resource, events };
}

describe('a shared resource', () => {
  it('opens once for many users, and is unused only after the last', () => {
    const { resource, events } = counted();
    const [first, second] = [resource.acquire(), resource.acquire()];
    first.release();
    first.release();
    resource.closeIfUnused();
    assert.deepEqual(events, ['open']);
    second.release();
    resource.closeIfUnused();
    assert.deepEqual(events, ['open', 'unused', 'close']);
  });

  it('stays open for a user that comes before the verdict, and opens again after it', () => {
    const { resource, events } = counted();
    resource.acquire().release();
    resource.acquire().release();
    resource.closeIfUnused();
    resource.acquire();
    assert.deepEqual(events, ['open', 'unused', 'unused', 'close', 'open']);
  });

  it('lets its users finish before it closes', async () => {
    const { resource, events } = counted();
    const lease = resource.acquire();
    const closed = resource.close(60_000);
    await new Promise(setImmediate);
    assert.deepEqual(events, ['open']);
    lease.release();
    await closed;
    assert.deepEqual(events, ['open', 'unused', 'close']);
  });

  it('closes after the grace time when a user never leaves', async () => {
    const { resource, events } = counted();
    resource.acquire();
    await resource.close(1);
    assert.deepEqual(events, ['open', 'close']);
  });
});
