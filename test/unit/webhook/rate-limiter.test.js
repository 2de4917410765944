const assert = require('node:assert/strict');
const sinon = require('sinon');
const { addressReader } = require('../../../dist/lib/webhook/gateway/client-address');
const { parseRate } = require('../../../dist/lib/webhook/rate');
const { MAX_CLIENTS, RateLimiter } = require('../../../dist/lib/webhook/rate-limiter');

const isLimited = { status: 429 };

describe('the rate limiter', () => {
  afterEach(() => sinon.restore());

  it('refuses until the window ends, and says how long that is', () => {
    const clock = sinon.useFakeTimers({ toFake: ['performance'] });
    const limiter = new RateLimiter(parseRate('2 / Hour'));
    limiter.admit('10.0.0.1');
    clock.tick(600_000);
    limiter.admit('10.0.0.1');
    assert.throws(() => limiter.admit('10.0.0.1'), { headers: ['Retry-After', '3000'] });
    limiter.admit('10.0.0.2');
    clock.tick(3_000_000);
    limiter.admit('10.0.0.1');
  });

  it('counts an IPv6 /64 as one client, and a mapped IPv4 address as itself', () => {
    const limiter = new RateLimiter(parseRate('1/day'));
    for (const [first, same] of [
      ['2001:db8::1', '2001:0DB8:0:0:ffff::2'],
      ['2001:db8::1:a:b:c:d', '2001:db8:0:1::'],
      ['::ffff:10.0.0.1', '10.0.0.1'],
    ]) {
      limiter.admit(first);
      assert.throws(() => limiter.admit(same), isLimited);
    }
  });

  it('forgets quiet clients under a flood of addresses, but not one that keeps sending', () => {
    const limiter = new RateLimiter(parseRate('1/day'));
    limiter.admit('quiet');
    limiter.admit('loud');
    for (let n = 0; n < 3 * MAX_CLIENTS; n++) {
      limiter.admit(`10.0.${n >> 8}.${n & 255}`);
      if (n % 1000 === 0) assert.throws(() => limiter.admit('loud'), isLimited);
    }
    assert.equal(limiter.windows.size, MAX_CLIENTS);
    limiter.admit('quiet');
  });
});

describe("a client's address", () => {
  const addressOf = (trustProxy, forwarded) =>
    addressReader(trustProxy)({ socket: { remoteAddress: '10.0.0.1' }, headers: { 'x-forwarded-for': forwarded } });

  it('is taken from X-Forwarded-For only as far as the proxies are trusted', () => {
    const chain = '192.0.2.1, 192.0.2.2, 10.0.0.2';
    for (const [trustProxy, expected] of [
      ['', '10.0.0.1'],
      ['false', '10.0.0.1'],
      ['true', '10.0.0.2'],
      ['2', '192.0.2.2'],
      ['loopback, 10.0.0.0/8', '192.0.2.2'],
      ['172.16.0.0/12', '10.0.0.1'],
    ]) {
      assert.equal(addressOf(trustProxy, chain), expected, trustProxy);
    }
  });

  it("loses its port, and is the peer's if it is no address", () => {
    assert.equal(addressOf('1', '192.0.2.1:5000'), '192.0.2.1');
    assert.equal(addressOf('1', '[2001:db8::1]:5000'), '2001:db8::1');
    assert.equal(addressOf('1', 'unknown'), '10.0.0.1');
    assert.throws(() => addressReader('my-proxy'), /"trustProxy" is not valid/);
  });
});
