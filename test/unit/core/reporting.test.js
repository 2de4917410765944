const assert = require('node:assert/strict');
const sinon = require('sinon');
const { PlantbusError } = require('../../../dist/lib/core/errors');
const { Watched } = require('../../../dist/lib/core/watched');
const { defineCounter, MAX_SERIES, renderMetrics } = require('../../../dist/lib/metrics/registry');
const { FaultLog, MAX_MESSAGES_PER_CODE, SUMMARY_INTERVAL_MS } = require('../../../dist/lib/runtime/fault-log');
const { Status, STATUS_INTERVAL_MS } = require('../../../dist/lib/runtime/status');
const { onCleanup } = require('../../rig/cleanup');

function fakeClock() {
  const clock = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onCleanup(() => clock.restore());
  return clock;
}

describe('a status', () => {
  function watchedStatus() {
    const shown = [];
    const node = { type: 'sample', status: ({ fill, text }) => shown.push(`${fill} ${text}`) };
    const RED = { _: (key, { total = '' }) => `${key.split('.').at(-1)}${total}` };
    return { status: new Status({ node, RED }), shown };
  }

  it('is written at a bounded rate, and ends on the latest', () => {
    const clock = fakeClock();
    const { status, shown } = watchedStatus();
    for (let total = 1; total <= 10 * STATUS_INTERVAL_MS; total++) {
      status.show('ok', 'sent', { total });
      clock.tick(1);
    }
    clock.runAll();
    assert.equal(shown.length, 11);
    assert.equal(shown.at(-1), `green sent${10 * STATUS_INTERVAL_MS}`);
  });

  it('shows a lost connection before all else, keeps the drops in view, and clears when the link is back', () => {
    const clock = fakeClock();
    const { status, shown } = watchedStatus();
    const error = new PlantbusError('DOWN', 'The server at 127.0.0.1 refused. Start it.', { transient: true });
    const state = new Watched({ kind: 'disconnected', error });
    status.follow({ state });
    status.fault(error);
    status.countDropped('full', 3);
    clock.runAll();
    state.set({ kind: 'connected' });
    clock.runAll();
    assert.deepEqual(shown, [
      'red disconnected: The server at 127.0.0.1 refused, dropped3',
      'green connected, dropped3',
    ]);
  });
});

describe('the fault log', () => {
  function watchedLog() {
    const lines = [];
    const write = (text) => lines.push(text);
    return { log: new FaultLog({ type: 'sample', log: write, warn: write, error: write }), lines };
  }

  it('writes a repeating fault once, then its count, and anew after a quiet time', () => {
    const clock = fakeClock();
    const { log, lines } = watchedLog();
    const fault = new PlantbusError('DOWN', 'It is down.');
    for (let count = 0; count < 500; count++) log.error(fault);
    clock.tick(2 * SUMMARY_INTERVAL_MS);
    log.error(fault);
    assert.deepEqual(lines, ['DOWN: It is down.', 'DOWN: happened 499 more times.', 'DOWN: It is down.']);
  });

  it('stays short when every fault names another value, or a link flaps', () => {
    fakeClock();
    const { log, lines } = watchedLog();
    for (let value = 0; value < 500; value++) {
      log.warn(new PlantbusError('RANGE', `${value} is too large.`));
      log.recovered('Connected.');
    }
    assert.equal(lines.length, 2 * MAX_MESSAGES_PER_CODE);
  });
});

describe('a counter', () => {
  it('has a bounded number of series, loses no count, and takes the prefix only in its name', async () => {
    const counter = defineCounter('sample_total', 'A sample.', ['event']);
    for (let event = 0; event < MAX_SERIES + 50; event++) counter.add(1, `\nplantbus_${event}`);
    const series = (await renderMetrics('hermes')).split('\n').filter((line) => line.startsWith('hermes_sample_total'));
    assert.equal(series.length, MAX_SERIES + 1);
    assert.equal(series[0], 'hermes_sample_total{event="\\nplantbus_0"} 1');
    assert.equal(series.at(-1), 'hermes_sample_total{event="other"} 50');
  });
});
