const assert = require('node:assert/strict');
const { startNodeRed } = require('../../rig/node-red');

describe('every node, in a real Node-RED', () => {
  let red;

  before(async () => {
    red = await startNodeRed({ env: { OUTCOME: 'reject' } });
  });

  it("passes a message on with the sender's properties intact", async () => {
    await red.deploy([
      { id: 'ack', type: 'flow-ack', wires: [['out']] },
      { id: 'out', type: 'probe', wires: [] },
    ]);
    const msg = { _msgid: 'm1', payload: Buffer.from('x'), mine: { a: 1 } };
    await red.inject('ack', msg);
    assert.deepEqual(await red.waitForMessages('out'), [msg]);
    await red.waitForStatus('ack', 'grey', /^no receipt on the message$/);
  });

  it('with a bad setting turns red, logs one error however many messages come, and stops no other node', async () => {
    await red.deploy([
      { id: 'bad', type: 'flow-ack', name: 'bad', outcome: '${NOT_SET_ANYWHERE}', wires: [['out']] },
      { id: 'good', type: 'flow-ack', outcome: '${OUTCOME}', wires: [['out']] },
      { id: 'out', type: 'probe', wires: [] },
    ]);
    await red.inject('bad', ...Array.from({ length: 50 }, () => ({})));
    await red.inject('good', { payload: 'good' });

    assert.deepEqual(
      (await red.waitForMessages('out')).map(({ payload }) => payload),
      ['good'],
    );
    await red.waitForStatus('bad', 'red', /"outcome" uses the variable NOT_SET_ANYWHERE.*\(51×\)/);
    await red.deploy([]);
    await red.waitForLog(/SETTING_INVALID: happened 50 more times/);
    assert.equal(red.logLines(/\[error\].*NOT_SET_ANYWHERE/).length, 1);
  });

  it('gives every error, with its code, to a Catch node', async () => {
    await red.deploy([
      { id: 'bad', type: 'flow-ack', respond: 'perhaps', wires: [] },
      { id: 'catch', type: 'catch', wires: [['caught']] },
      { id: 'caught', type: 'probe', wires: [] },
    ]);
    await red.inject('bad', { payload: 1 }, { payload: 2 });
    const caught = await red.waitForMessages('caught', 2);
    assert.deepEqual(
      caught.map(({ payload, error }) => [payload, error.code, error.source.id]),
      [1, 2].map((payload) => [payload, 'SETTING_INVALID', 'bad']),
    );
  });

  it("reads a flow's own variables, also inside text", async () => {
    await red.deploy([
      { id: 'tab', type: 'tab', env: [{ name: 'END', value: 'ry', type: 'str' }] },
      { id: 'ack', type: 'flow-ack', z: 'tab', x: 1, y: 1, outcome: 'ret${END}', wires: [] },
    ]);
    await red.inject('ack', {});
    await red.waitForStatus('ack', 'grey', /no receipt/);
  });
});
