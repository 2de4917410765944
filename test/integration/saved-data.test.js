const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { CertificateStore } = require('../../dist/lib/opcua/pki/store');
const { idOf } = require('../fixtures/flow');
const { restoreStreams } = require('../fixtures/streams');
const saved = require('../fixtures/user-dir');
const { startNatsServer } = require('../rig/nats-server');
const { waitForStored } = require('../rig/nats-flows');
const { linkedUserDir } = require('../rig/node-red');
const { freePort } = require('../rig/ports');
const { waitFor } = require('../rig/wait');
const { eventBody, postSigned } = require('../rig/webhook');

const { BACKLOG, DEAD_LETTER, DISTRUSTED, LAST_SEEN, SAVED_PORT, namespaceStream, renamePort, startOn } = saved;
const fixtures = path.join(__dirname, '..', 'fixtures');
const versions = fs.readdirSync(fixtures).filter((name) => /^\d/.test(name));
const flowOf = (version) => JSON.parse(fs.readFileSync(path.join(fixtures, version, 'flows.json'), 'utf8'));

function filesIn(folder) {
  const names = fs.readdirSync(folder, { recursive: true }).sort();
  const files = names.filter((name) => fs.statSync(path.join(folder, name)).isFile());
  return files.map((name) => [name, fs.readFileSync(path.join(folder, name))]);
}

describe('the saved user directories', () => {
  it('have a node of every type', () => {
    const savedTypes = new Set(versions.flatMap(flowOf).map(({ type }) => type));
    const built = fs.readdirSync(path.join(__dirname, '../../dist/nodes'), { recursive: true });
    const types = built
      .filter((file) => path.basename(file) === 'node.js')
      .map((file) => path.basename(path.dirname(file)));
    assert.ok(types.includes('flow-ack'));
    assert.deepEqual(
      types.filter((type) => !savedTypes.has(type)),
      [],
      'Add these types as test/fixtures/README.md says.',
    );
  });

  for (const version of versions) {
    describe(`of version ${version}`, () => {
      let nats, red, port, certificates;
      const dataDir = () => path.join(red.userDir, 'plantbus');

      /** Wires the saved node of this type to a probe, which leaves every node running, and gives its output. */
      async function ask(type, msg) {
        const wired = flowOf(version).map((node) => (node.type === type ? { ...node, wires: [[type]] } : node));
        await red.deploy([...wired, { id: type, type: 'probe', z: 'tab', wires: [] }], 'nodes');
        await red.inject(idOf(type), msg);
        return (await red.waitForMessages(type))[0];
      }

      before(async () => {
        const userDir = linkedUserDir();
        [nats, port] = [await startNatsServer(), await freePort()];
        fs.cpSync(path.join(fixtures, version), userDir, { recursive: true });
        await restoreStreams(nats, userDir);
        renamePort(userDir, SAVED_PORT, port);
        certificates = filesIn(path.join(userDir, 'plantbus', 'opcua'));
        red = await startOn(userDir, nats, port);
      });

      it('sends the backlog in its outbox, byte for byte and in order', async () => {
        const [json, bytes] = await waitForStored(nats, 'PLANT', BACKLOG.length);
        assert.deepEqual(
          [json.subject, json.json, json.headers['X-Line'], bytes.subject, bytes.data, bytes.headers['Nats-Msg-Id']],
          [BACKLOG[0].topic, BACKLOG[0].payload, 'one', BACKLOG[1].topic, BACKLOG[1].payload, 'own-id'],
        );
      });

      it('starts every node, and connects each that has a connection', async () => {
        for (const { id } of flowOf(version).filter(({ z, connection }) => z && connection)) {
          await red.waitForStatus(id, 'green');
        }
        assert.deepEqual(red.logLines(/\[error\]|SETTING_|missing types/), []);
      });

      it('takes a webhook and a command with the saved credentials', async () => {
        const url = `http://127.0.0.1:${red.env.GATEWAY_PORT}/webhook`;
        assert.equal((await postSigned(url, eventBody('created', { order: '7', line: 'A' }))).status, 202);
        const { subject, json } = (await nats.stored('PLANT')).at(-1);
        assert.deepEqual([subject, json], ['plant.orders.7', { order: 7, data: { line: 'A' } }]);

        await (await nats.client()).jetstream().publish('plant.setpoint', '123');
        const namespace = await namespaceStream(nats);
        await waitFor('the setpoint', async () =>
          (await nats.stored(namespace)).some(({ json }) => json.value === 123),
        );
      });

      it('reads the records and the dead letters in its streams', async () => {
        const { records } = (await ask('uns-fetch', { limit: 10 })).payload;
        assert.deepEqual([records.at(-1).value, records.at(-1).timestamp], [LAST_SEEN.value, LAST_SEEN.time]);
        const [{ originalSubject, payload, reason }] = (await ask('deadletter', {})).payload.items;
        assert.deepEqual({ topic: originalSubject, payload, error: { message: reason } }, DEAD_LETTER);
      });

      it('goes on from its history positions', async () => {
        // Only a saved position tells the monitor that there is a gap before its first sample.
        await red.waitForLog(/OPCUA_BACKFILL_NO_HISTORY: .*"setpoint"/);
        // A first read would start in 1970, and be refused as too long.
        const { statusCode } = await ask('opcua-history', { startTime: 1, endTime: Date.parse(LAST_SEEN.time) + 1000 });
        assert.equal(statusCode, 'Good');
      });

      it('keeps its certificates, the server that it has remembered, and the one that it no longer trusts', async () => {
        assert.deepEqual(filesIn(path.join(dataDir(), 'opcua')), certificates);
        const store = CertificateStore.ofClients(dataDir());
        const { certificate } = await store.remembered(`opc.tcp://127.0.0.1:${port}`);
        assert.equal(certificate.subject, 'CN=server for tests only');
        assert.deepEqual(await store.remembered(DISTRUSTED), { certificate: undefined, wasSecured: true });
        assert.equal((await store.rejected())[0].subject, 'CN=retired for tests only');
      });
    });
  }
});
