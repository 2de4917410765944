const assert = require('node:assert/strict');
const { once } = require('node:events');
const { CertificateStore } = require('../../../dist/lib/opcua/pki/store');
const { EmbeddedServer } = require('../../../dist/lib/opcua/server/embedded-server');
const { parseModel, parseNode } = require('../../../dist/lib/opcua/server/model');
const { checkSettings } = require('../../../dist/lib/settings/check');
const { opcuaEmbeddedServerConfig } = require('../../../dist/nodes/opcua/opcua-embedded-server/config');
const { onCleanup, tempDir } = require('../../rig/cleanup');
const { freePort } = require('../../rig/ports');
const { connectScada, ua, PATIENCE, TEST_TIMEOUT_MS } = require('../../rig/scada');
const { ensureOwnCertificate } = require('../../../dist/lib/opcua/worker/security/own-certificate');
const { waitFor } = require('../../rig/wait');

async function start(saved) {
  const port = await freePort();
  const { settings } = checkSettings(
    opcuaEmbeddedServerConfig,
    { port, shutdownTimeoutMs: 0, ...saved },
    { credentials: {} },
  );
  const started = once(process, 'worker');
  const server = new EmbeddedServer({ ...settings, model: parseModel(settings.model), dataDir: tempDir() });
  onCleanup(() => server.close());
  const heard = { messages: [], warnings: [], refused: 0 };
  const listener = {
    send: (msg) => heard.messages.push(msg),
    warn: (warning) => heard.warnings.push(warning.code),
    overloaded: (count) => (heard.refused += count),
  };
  server.listen(listener);
  const listening = () => waitFor('the server to listen', () => server.state.current.kind === 'listening', PATIENCE);
  const [thread] = await started;
  await listening();
  return { server, port, thread, heard, listener, listening };
}

describe("the embedded server's thread", function () {
  this.timeout(TEST_TIMEOUT_MS);

  it('serves 50,000 variables, and refuses and counts the writes beyond 1000 that wait for the flow', async () => {
    const children = Array.from({ length: 50_000 }, (_, index) => ({
      name: `T${index}`,
      value: index,
      writable: true,
    }));
    const { server, port, heard, listener } = await start({ model: [{ name: 'Tags', children }] });
    const scada = await connectScada(port);
    assert.equal(await scada.value('Tags.T49999'), 49_999);

    server.listen(undefined);
    // node-opcua 2.187 itself takes only 64 requests of one channel at a time.
    const waiting = [];
    while (waiting.length < 1000) {
      const writer = await connectScada(port);
      for (let count = 0; count < 50; count++) waiting.push(writer.write(`Tags.T${waiting.length}`, 'Double', -1));
      await waitFor('the writes to be taken', async () => (await scada.value(`Tags.T${waiting.length - 1}`)) === -1);
    }
    assert.equal(await scada.write('Tags.T1000', 'Double', -1), 'BadServerTooBusy');
    await server.run({ name: 'getServerInfo' });
    server.listen(listener);
    assert.deepEqual(new Set(await Promise.all(waiting)), new Set(['Good']));
    assert.deepEqual([heard.messages.length, heard.refused, await scada.value('Tags.T1000')], [1000, 1, 1000]);
  });

  describe('with a small model', () => {
    let started, ldsPort;

    before(async () => {
      const model = [
        { name: 'Setpoint', value: 1, writable: true },
        { name: 'Old', value: 1 },
      ];
      ldsPort = await freePort();
      // With no client to notify, the timeout only gives it longer to leave the discovery server.
      started = await start({ model, discoveryUrl: `opc.tcp://127.0.0.1:${ldsPort}`, shutdownTimeoutMs: 8000 });
    });

    it('comes back by itself, with what the flow and the clients had changed', async () => {
      const { server, port, thread, listening } = started;
      const add = (node) => server.run({ name: 'add', parent: 'ObjectsFolder', node: parseNode(node) });
      await add({ name: 'Added', type: 'Int16[]' });
      await add({ name: 'Gone', value: 1 });
      const values = [
        { nodeId: 'Added', value: [1, 2], statusCode: 'Uncertain' },
        { nodeId: 'Gone', value: 2 },
      ];
      await server.run({ name: 'setValue', values });
      await server.run({ name: 'setWritable', nodeId: 'Added', writable: true });
      for (const nodeId of ['Gone', 'Old']) await server.run({ name: 'deleteNode', nodeId });
      const before = await connectScada(port);
      await before.write('Setpoint', 'Double', 42);
      const { sourceTimestamp } = await before.read('Setpoint');

      await thread.terminate();
      await assert.rejects(server.run({ name: 'getServerInfo' }), { code: 'OPCUA_SERVER_CRASHED', transient: true });
      await listening();
      const scada = await connectScada(port);
      const [setpoint, added] = [await scada.read('Setpoint'), await scada.read('Added')];
      assert.deepEqual([setpoint.value.value, setpoint.sourceTimestamp.getTime()], [42, sourceTimestamp.getTime()]);
      assert.deepEqual([[...added.value.value], added.statusCode.name], [[1, 2], 'Uncertain']);
      assert.equal(await scada.value('Added', 'AccessLevel'), 3);
      assert.deepEqual((await scada.children('i=85')).slice(-2), ['Setpoint', 'Added']);
    });

    it('registers at a discovery server once that runs, and leaves it when it stops', async () => {
      const { server, port, heard } = started;
      await waitFor('a warning', () => heard.warnings.includes('OPCUA_SERVER_NOT_REGISTERED'));

      // node-opcua's own discovery server would announce itself to the network.
      const registrations = [];
      const store = new CertificateStore(tempDir());
      await ensureOwnCertificate(store, { commonName: 'LDS', applicationUri: 'urn:test:lds', dns: ['localhost'] });
      const certificates = new ua.InMemoryCertificateStore();
      const place = {
        host: '127.0.0.1',
        hostname: '127.0.0.1',
        port: ldsPort,
        certificateFile: store.certificateFile,
        privateKeyFile: store.privateKeyFile,
      };
      const lds = new ua.OPCUAServer({
        ...place,
        serverCertificateManager: certificates,
        userCertificateManager: certificates,
      });
      lds._on_RegisterServerRequest = (message, channel) => {
        const { isOnline, discoveryUrls } = message.request.server;
        registrations.push([isOnline, discoveryUrls, ua.MessageSecurityMode[channel.securityMode]]);
        channel.send_response('MSG', new ua.RegisterServerResponse({}), message);
      };
      onCleanup(() => lds.shutdown(0));
      await lds.start();
      await waitFor(
        'the registration',
        async () => (await server.run({ name: 'getServerInfo' })).discovery === 'registered',
        PATIENCE,
      );
      await server.close();
      const entry = [[`opc.tcp://127.0.0.1:${port}`], 'SignAndEncrypt'];
      assert.deepEqual(registrations, [
        [true, ...entry],
        [false, ...entry],
      ]);
    });
  });
});
