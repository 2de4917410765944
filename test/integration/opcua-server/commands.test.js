const assert = require('node:assert/strict');
const { exampleFlow } = require('../../rig/examples');
const { startNodeRed } = require('../../rig/node-red');
const { freePort } = require('../../rig/ports');
const { command, connectScada, serverFlow, waitForServer, TEST_TIMEOUT_MS } = require('../../rig/scada');
const { waitFor } = require('../../rig/wait');

const method = (name, outputs) => ({ name, inputs: [{ name: 'Answer', type: 'String' }], outputs });
const MODEL = {
  name: 'Press',
  kind: 'object',
  children: [
    { name: 'Force', value: 1 },
    method('Two', [
      { name: 'Count', type: 'UInt64' },
      { name: 'Done', type: 'Boolean' },
    ]),
    method('One', [{ name: 'Steps', type: 'Int16[]' }]),
  ],
};
/** The caller says, as JSON, what the flow sets on the message and how it settles. */
const ANSWERING = [
  {
    id: 'answer',
    type: 'function',
    outputs: 3,
    func: `Object.assign(msg, JSON.parse(msg.payload.Answer));
      return ['accept', 'retry', 'reject'].map((outcome) => (outcome === (msg.outcome ?? 'accept') ? msg : null));`,
    wires: [['accept'], ['retry'], ['reject']],
  },
  ...['accept', 'retry', 'reject'].map((id) => ({ id, type: 'flow-ack', outcome: id, respond: true, wires: [] })),
];

describe('the embedded server and its flow', function () {
  this.timeout(TEST_TIMEOUT_MS);
  let red, port, examplePort, scada;
  const run = (name, fields) => command(red, { command: name, ...fields });
  const call = (name, answer) => scada.call('Press', `Press.${name}`, ['String', JSON.stringify(answer)]);

  before(async () => {
    const flow = await serverFlow({ model: JSON.stringify(MODEL), methodTimeoutMs: 3000 }, ['calls']);
    const calls = {
      id: 'calls',
      type: 'switch',
      property: 'event',
      rules: [{ t: 'eq', v: 'call' }],
      wires: [['answer']],
    };
    [{ port }] = flow;
    examplePort = await freePort();
    const own = [...flow, calls, ...ANSWERING].map((node) => ({ ...node, z: 'tab', x: 1, y: 1 }));
    red = await startNodeRed({ env: { OPCUA_SERVER_PORT: String(examplePort) } });
    await red.deploy([{ id: 'tab', type: 'tab' }, ...own, ...exampleFlow('opcua/Serve values to a SCADA client')]);
    // Before the server is up, as an Inject node would send it.
    await run('addFolder', { folderName: 'Early' });
    await waitForServer(red, 'server', 'green');
    scada = await connectScada(port);
  });

  it('answers a method by name, by position, or with its only output', async () => {
    assert.deepEqual(await call('Two', { payload: { Done: true, Count: '4294967297' } }), ['Good', [1, 1], true]);
    assert.deepEqual(await call('Two', { payload: [2, false], statusCode: 200 }), ['Good', [0, 2], false]);
    assert.deepEqual(await call('One', { payload: [1, 2] }), ['Good', Int16Array.from([1, 2])]);
    const [{ event, topic, objectId, methodId, user, payload }] = await red.waitForMessages('clients');
    assert.deepEqual(
      [event, topic, objectId, methodId, user, Object.keys(payload)],
      ['call', 'Press.Two', 'ns=2;s=Press', 'ns=2;s=Press.Two', null, ['Answer']],
    );
  });

  it('gives the caller a Bad status for a call that fails, and tells the user of a wrong or missing answer', async () => {
    const unanswered = call('One', { outcome: 'none' });
    assert.deepEqual(await call('One', { statusCode: 'BadOutOfRange' }), ['BadOutOfRange']);
    assert.deepEqual(await call('One', { outcome: 'reject', statusCode: 'Good' }), ['BadRequestNotAllowed']);
    assert.deepEqual(await call('One', { outcome: 'retry' }), ['BadResourceUnavailable']);
    assert.deepEqual(await call('Two', { payload: { Count: 1 } }), ['BadInternalError']);
    await red.waitForLog(/OPCUA_SERVER_ANSWER_INVALID: .*"Press.Two" has a part, Done, that is missing/);
    assert.deepEqual(await scada.call('Press', 'Press.Two'), ['BadArgumentsMissing']);
    assert.deepEqual(await unanswered, ['BadTimeout']);
    await red.waitForLog(/OPCUA_SERVER_CALL_UNANSWERED: .*flow-ack/);
  });

  it('adds folders, objects, variables and methods, and adding one again changes nothing', async () => {
    await run('addObject', { objectName: 'Pump', parentNodeId: 'Early' });
    const flowRate = { variableName: 'Flow', datatype: 'int16', initialValue: '7', parentNodeId: 'ns=2;s=Early.Pump' };
    assert.deepEqual((await run('addVariable', flowRate)).payload, { nodeId: 'ns=2;s=Early.Pump.Flow', created: true });
    assert.equal(await scada.value('Early.Pump.Flow'), 7);
    await run('setValue', { nodeId: 'Early.Pump.Flow', payload: 8 });
    assert.equal((await run('addVariable', flowRate)).payload.created, false);
    assert.equal(await scada.value('Early.Pump.Flow'), 8);
    assert.match((await run('addVariable', { ...flowRate, datatype: 'Double' })).error.message, /Delete that first/);

    await run('addMethod', { methodName: 'Ping', inputs: [{ name: 'Answer', type: 'String' }] });
    assert.ok((await scada.children('i=85')).includes('Ping'));
    assert.ok(!(await scada.children('i=2253')).includes('Ping'));
    assert.deepEqual(await scada.call('i=85', 'Ping', ['String', '{}']), ['Good']);
  });

  it('takes any name as only a name', async () => {
    const names = ['__proto__', 'nodeId', '2:Zone', 'a;b=c', 'readValue'];
    await run('addFolder', { folderName: 'Odd' });
    for (const variableName of names)
      await run('addVariable', { variableName, initialValue: variableName, parentNodeId: 'Odd' });
    assert.deepEqual(await scada.children('Odd'), names);
    for (const name of names) assert.equal(await scada.value(`Odd.${name}`), name);
  });

  it('makes a variable writable and read-only', async () => {
    assert.equal(await scada.write('Press.Force', 'Double', 2), 'BadNotWritable');
    await run('setWritable', { nodeId: 'Press.Force', writable: true });
    assert.equal(await scada.write('Press.Force', 'Double', 2), 'Good');
    await run('setWritable', { nodeId: 'Press.Force', payload: false });
    assert.equal(await scada.write('Press.Force', 'Double', 3), 'BadNotWritable');
  });

  it('deletes a node with all below it, tells its subscribers, and can add it again', async () => {
    const level = { variableName: 'Level', initialValue: 1, historized: true, min: 0, max: 9, parentNodeId: 'Tank' };
    const add = async () => [await run('addFolder', { folderName: 'Tank' }), await run('addVariable', level)];
    await add();
    const changes = await scada.watch('Tank.Level');
    const { payload } = await run('deleteNode', { nodeId: 'Tank' });
    assert.deepEqual(payload.deleted, ['ns=2;s=Tank', 'ns=2;s=Tank.Level']);
    await waitFor('a Bad status', () => /^BadNodeId/.test(changes.at(-1).statusCode.name));
    assert.ok(!(await scada.children('i=85')).includes('Tank'));
    assert.deepEqual(
      (await add()).map((answer) => answer.payload?.created),
      [true, true],
    );
    assert.equal(await scada.value('Tank.Level'), 1);
  });

  it('raises an event at its source and at the Server object', async () => {
    const lists = [await scada.events(), await scada.events('Press')];
    await run('raiseEvent', { sourceNodeId: 'Press.Force', message: 'Too high', severity: 700 });
    for (const events of lists) {
      const { SourceName, Message, Severity } = await waitFor('the event', () => events[0]);
      assert.deepEqual([SourceName, Message.text, Severity], ['Press.Force', 'Too high', 700]);
    }
  });

  it('refuses a bad command with an error that names the mistake', async () => {
    const mistakes = [
      [{ command: 'constructor' }, /COMMAND_INVALID: There is no command "constructor". Use one of addFolder/],
      [{ command: 'addFolder' }, /COMMAND_INVALID: msg.folderName is missing/],
      [{ payload: 1 }, /COMMAND_INVALID: msg.nodeId is missing/],
      [{ payload: [1] }, /COMMAND_INVALID: Entry 0 of the batch has no nodeId/],
      [{ command: 'raiseEvent', message: 'x', severity: 0 }, /COMMAND_INVALID: msg.severity/],
      [{ command: 'addVariable', variableName: 'A' }, /MODEL_INVALID: The node "A" needs a type/],
      [{ command: 'addVariable', variableName: 'A', datatype: 'Real' }, /MODEL_INVALID: .*unknown type "Real"/],
      [{ command: 'addVariable', variableName: 'A', datatype: 'Byte', initialValue: -1 }, /VALUE_REFUSED/],
      [{ command: 'addFolder', folderName: 'A', nodeId: 'ns=1;i=1' }, /NODE_UNFIT: .*not in the server's namespace/],
      [{ command: 'addFolder', folderName: 'A', parentNodeId: 'Press.Force' }, /NODE_UNFIT: .*no folder or object/],
      [{ command: 'deleteNode', nodeId: 'Server' }, /NODE_UNFIT: i=2253 cannot be deleted/],
      [{ command: 'deleteNode', nodeId: 'ns=9;i=1' }, /NODE_UNKNOWN/],
    ];
    for (const [msg, expected] of mistakes) assert.match((await command(red, msg)).error?.message, expected);
    assert.equal((await scada.read('A')).statusCode.name, 'BadNodeIdUnknown');
  });

  it('reports its sessions, subscriptions and limits', async () => {
    await (await connectScada(port)).close();
    await scada.watch('Press.Force');
    const { payload: info } = await run('getServerInfo');
    assert.deepEqual(
      [info.state, info.endpoint, info.currentSessionCount, info.cumulatedSessionCount, info.currentSubscriptionCount],
      ['Running', `opc.tcp://127.0.0.1:${port}`, 1, 2, 1],
    );
    assert.deepEqual([info.rejectedSessionCount, info.sessionAbortCount, info.sessionTimeoutCount], [0, 0, 0]);
    assert.deepEqual([info.limits.maxSessions, info.sessions[0].application], [100, 'Scada']);
    await waitForServer(red, 'server', 'green', /sessions: 1$/);
  });

  it('runs beside the server of the example, which does what its comment says', async () => {
    await waitForServer(red, 'pb-serve-server', 'green');
    const client = await connectScada(examplePort);
    await waitFor('a level', async () => (await client.value('Tank.Level')) >= 50);
    assert.equal(await client.write('Tank.Setpoint', 'Int16', 101), 'BadOutOfRange');
    assert.equal(await client.write('Tank.Setpoint', 'Int16', 70), 'Good');
    assert.equal((await red.waitForMessages('pb-serve-written'))[0].payload, 70);
    assert.deepEqual(await client.call('Tank', 'Tank.Dose', ['Double', 5]), ['Good', 2.5]);
    await red.inject('pb-serve-info', {});
    assert.equal((await red.waitForMessages('pb-serve-showinfo'))[0].payload.currentSessionCount, 1);
  });
});
