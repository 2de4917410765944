const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { onCleanup } = require('../../rig/cleanup');
const { startNodeRed } = require('../../rig/node-red');
const { createCertificate } = require('../../rig/opcua-certificates');
const { demoTag, startOpcuaServer, testTag } = require('../../rig/opcua-server');
const { freePort } = require('../../rig/ports');
const { waitFor } = require('../../rig/wait');

describe("the editor's OPC UA routes", () => {
  let red, plc, settings;

  before(async () => {
    const options = {
      secure: true,
      policies: ['Basic256Sha256'],
      users: { ann: 'secret' },
      models: ['demo', 'structures'],
    };
    [red, plc] = await Promise.all([startNodeRed(), startOpcuaServer(options)]);
    settings = { endpoint: plc.url, auth: 'userpass' };
  });

  beforeEach(async () => {
    await red.deploy([
      { id: 'plc', type: 'opcua-connection', ...settings, credentials: { username: 'ann', password: 'secret' } },
      { id: 'read', type: 'opcua-read', connection: 'plc', wires: [] },
    ]);
    await red.waitForStatus('read', 'green');
  });

  async function call(route, input, changes, credentials) {
    const connection = { id: 'plc', settings: { ...settings, ...changes }, credentials };
    return (await red.callRoute(`opcua/${route}`, { ...input, connection })).body;
  }

  const sessionsAre = (count) => waitFor(`${count} sessions`, async () => (await plc.stats()).sessions === count);

  it('share one temporary session for changed settings, and end it at the next deploy', async () => {
    const { createdSessions } = await plc.stats();
    const values = () => call('values', { nodeIds: [demoTag('Line1.Recipe')] }, { timeoutMs: 20_000 });
    const expected = [{ text: '"Baguette"', statusCode: 'Good' }];
    assert.deepEqual([...(await Promise.all([values(), values()])), await values()], [expected, expected, expected]);
    assert.equal((await plc.stats()).createdSessions, createdSessions + 1);
    await red.deploy([]);
    await sessionsAre(0);
  });

  it('keep a stored password and a key file from another address', async () => {
    const endpoint = `opc.tcp://127.0.0.1:${await freePort()}`;
    for (const route of ['test', 'list']) {
      const stored = await call(route, { nodeId: 'i=85' }, { endpoint }, { username: 'ann' });
      assert.match(stored.error.message, /^"password" comes from a stored credential/);
      const file = await call(
        route,
        { nodeId: 'i=85' },
        { endpoint, auth: 'certificate', userCertificateFile: 'user.pem' },
      );
      assert.match(file.error.message, /^"userCertificateFile" comes from/);
    }
  });

  it('report a refused login together with the endpoints', async () => {
    const { failure, endpoints } = await call('test', {}, {}, { password: 'wrong' });
    assert.equal(failure.code, 'OPCUA_LOGIN_REFUSED');
    assert.equal(endpoints[0].securityMode, 'SignAndEncrypt');
  });

  it("name a server's own data types and arrays", async () => {
    await plc.call('add', 'Extra.Levels', 'Float', [0.1, 2], { valueRank: 1, writable: false });
    const [levels] = (await call('list', { nodeId: testTag('Extra') })).entries;
    assert.deepEqual([levels.dataType, levels.value.text, levels.isWritable], ['Float[]', '[0.1,2]', false]);
    const { entries } = await call('list', { nodeId: 'i=85', filter: 'machine', nodeClasses: ['Variable'] });
    assert.ok(
      entries.some(({ dataType }) => dataType === 'Machine'),
      JSON.stringify(entries),
    );
  });

  it('trust nothing by a path, and nothing that is no certificate', async () => {
    const der = (await createCertificate('Outside')).certificate.raw;
    fs.writeFileSync(path.join(red.userDir, 'outside.der'), der);
    assert.equal(
      (await call('trust', { thumbprint: '../../../../outside' })).error.code,
      'OPCUA_CERTIFICATE_NOT_FOUND',
    );
    assert.equal((await call('trust', { upload: 'aGVsbG8=' })).error.code, 'OPCUA_CERTIFICATE_INVALID');
    assert.equal(
      (await call('trust', { server: '../..', upload: der.toString('base64') })).error.code,
      'EDITOR_NOT_DEPLOYED',
    );
    assert.deepEqual(fs.readdirSync(path.join(red.userDir, 'plantbus/opcua/pki/trusted')), []);
  });

  it('take no trust back by a path, nor by deleting a file that holds other certificates too', async () => {
    const [first, second] = await Promise.all([createCertificate('First'), createCertificate('Second')]);
    const bundle = path.join(red.userDir, 'plantbus/opcua/pki/trusted/bundle.pem');
    fs.writeFileSync(bundle, `${first.certificate}${second.certificate}`);
    onCleanup(() => fs.rmSync(bundle));
    assert.equal((await call('distrust', { thumbprint: 'bundle.pem' })).error.code, 'OPCUA_CERTIFICATE_NOT_FOUND');
    assert.equal((await call('distrust', { thumbprint: first.thumbprint })).error.code, 'OPCUA_CERTIFICATE_IN_BUNDLE');
    const listed = (await call('trusted')).map(({ thumbprint }) => thumbprint);
    assert.ok(listed.includes(first.thumbprint) && listed.includes(second.thumbprint));
  });

  it('list a client that the embedded server has rejected, and let it in only while it is trusted', async () => {
    const port = await freePort();
    await red.deploy([
      {
        id: 'own',
        type: 'opcua-embedded-server',
        port,
        host: '127.0.0.1',
        securityModes: ['SignAndEncrypt'],
        wires: [],
      },
    ]);
    await red.waitForStatus('own', 'green');
    const test = () => call('test', {}, { endpoint: `opc.tcp://127.0.0.1:${port}`, auth: 'anonymous' });
    assert.equal((await test()).failure.code, 'OPCUA_OWN_CERTIFICATE_REFUSED');
    const [{ thumbprint }] = await call('rejected', { server: 'own' });
    assert.equal(thumbprint, (await call('certificate')).thumbprint);
    await call('trust', { server: 'own', thumbprint });
    assert.equal((await test()).failure, undefined);
    await call('distrust', { server: 'own', thumbprint });
    assert.equal((await test()).failure.code, 'OPCUA_OWN_CERTIFICATE_REFUSED');
  });
});
