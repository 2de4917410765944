const assert = require('node:assert/strict');
const sinon = require('sinon');
const { Breaker } = require('../../../dist/lib/delivery/breaker');

describe('a breaker', () => {
  let clock;
  let breaker;
  const outcome = (work) => breaker.run(work).catch((error) => error.code ?? error.message);
  const pass = () => outcome(async () => 'ran');
  const fail = (how = 'failed') => outcome(() => Promise.reject(new Error(how)));

  async function trip() {
    assert.deepEqual([await fail(), await fail(), await pass()], ['failed', 'failed', 'BREAKER_OPEN']);
  }

  beforeEach(() => {
    clock = sinon.useFakeTimers({ toFake: ['performance'] });
    breaker = new Breaker({ failures: 2, openMs: 1000, trials: 3 }, 'Start', ({ message }) => message !== 'own fault');
  });
  afterEach(() => clock.restore());

  it('counts only failures in a row, and not those of the caller', async () => {
    for (const step of [fail, pass, fail, () => fail('own fault'), () => fail('own fault')]) await step();
    assert.equal(await pass(), 'ran');
    await trip();
  });

  it('opens again at a failure among the trials, and is closed after three good ones', async () => {
    await trip();
    clock.tick(999);
    assert.equal(await pass(), 'BREAKER_OPEN');
    clock.tick(1);
    assert.deepEqual(
      [await pass(), await pass(), await fail(), await pass()],
      ['ran', 'ran', 'failed', 'BREAKER_OPEN'],
    );
    clock.tick(1000);
    assert.deepEqual(
      [await pass(), await pass(), await pass(), await fail(), await pass()],
      ['ran', 'ran', 'ran', 'failed', 'ran'],
    );
  });

  it('lets one trial through at a time', async () => {
    await trip();
    clock.tick(1000);
    assert.deepEqual(await Promise.all([fail('own fault'), pass()]), ['own fault', 'BREAKER_OPEN']);
    assert.equal(await pass(), 'ran');
  });

  it('is not moved by work that began before it opened', async () => {
    let end;
    const slow = outcome(() => new Promise((_, reject) => (end = reject)));
    await trip();
    clock.tick(1000);
    await pass();
    end(new Error('late'));
    assert.deepEqual([await slow, await pass()], ['late', 'ran']);
  });
});
