const assert = require('node:assert/strict');
const { createPrivateKey, X509Certificate } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { CertificateStore } = require('../../../dist/lib/opcua/pki/store');
const { tempDir } = require('../../rig/cleanup');
const { startNodeRed } = require('../../rig/node-red');
const { createCertificate, createRevocationList, saved } = require('../../rig/opcua-certificates');
const { connectClient, openClient, startMonitor } = require('../../rig/opcua-client');
const { startOpcuaServer, demoTag } = require('../../rig/opcua-server');
const { waitFor } = require('../../rig/wait');

const uri = 'urn:plantbus:simulator';

describe('trust in an OPC UA server', () => {
  let server;
  let authority;
  let issued;
  let own;

  before(async () => {
    authority = await createCertificate('Plant CA', { isCa: true });
    issued = await createCertificate('plc', { issuer: authority, uri });
    own = (await createCertificate('application', { keysOf: issued })).files;
    const certificateFile = saved('chain.pem', issued.pem + authority.pem);
    server = await startOpcuaServer({ secure: true, users: { otto: 'right' }, ...issued.files, certificateFile });
  });

  const connect = (settings) => connectClient(server.url, { ...own, ...settings });

  async function refusalOf(settings) {
    const client = openClient(server.url, { ...own, ...settings });
    const { error } = await client.waitForState('disconnected');
    await client.close();
    return error;
  }

  it('is refused for one that is not on the list, before any login is sent', async () => {
    const impostor = await createCertificate('Plant CA', { isCa: true, keysOf: issued });
    const { requests } = await server.stats();
    for (const settings of [
      {},
      { trustFiles: [impostor.files.certificateFile] },
      { serverThumbprint: authority.thumbprint },
      { securityMode: 'None', auth: 'userpass', username: 'otto', password: 'right' },
    ]) {
      assert.equal((await refusalOf({ trust: 'list', ...settings })).code, 'OPCUA_SERVER_UNTRUSTED');
    }
    assert.equal((await server.stats()).requests.CreateSession, requests.CreateSession);
  });

  it('comes from a listed certificate, a listed CA or a pinned thumbprint', async () => {
    for (const settings of [
      { trustFiles: [issued.files.certificateFile] },
      { trustFiles: [path.dirname(authority.files.certificateFile)] },
      { serverThumbprint: issued.certificate.fingerprint.toLowerCase() },
    ]) {
      assert.deepEqual((await connect({ trust: 'list', ...settings })).warnings, []);
    }
  });

  it('ends when its CA revokes it, and not when another does', async () => {
    const listedWith = async (signer) => ({
      trust: 'list',
      trustFiles: [authority.files.certificateFile, saved('ca.crl', await createRevocationList(signer, [issued]))],
    });
    assert.match((await refusalOf(await listedWith(authority))).message, /server certificate \w+ is revoked/);
    await connect(await listedWith({ ...issued, name: authority.name }));
  });

  it('is given to any with a warning', async () => {
    assert.equal((await connect({ trust: 'any' })).warnings[0].code, 'OPCUA_TRUST_ANY');
  });

  it('is sought with one certificate by ten cold connections, and with the same under another host name and HOME', async () => {
    const environment = (host) => ({
      HOME: tempDir(),
      XDG_CONFIG_HOME: '',
      NODE_OPTIONS: `--require ${saved('host.js', `require('node:os').hostname = () => '${host}';`)}`,
    });
    const flow = Array.from({ length: 10 }, (_, n) => [
      { id: `plc${n}`, type: 'opcua-connection', endpoint: server.url },
      { id: `read${n}`, type: 'opcua-read', connection: `plc${n}`, wires: [] },
    ]).flat();
    const thumbprints = async () => {
      for (let n = 0; n < 10; n++) await red.waitForStatus(`read${n}`, 'green');
      return (await server.stats()).security.map(({ thumbprint }) => thumbprint);
    };
    const red = await startNodeRed({ env: environment('first'), flow });
    const first = await thumbprints();
    assert.deepEqual(fs.readdirSync(red.env.HOME), []);
    red.env = environment('second');
    await red.restart();

    const store = CertificateStore.ofClients(path.join(red.userDir, 'plantbus'));
    const certificate = new X509Certificate(fs.readFileSync(store.certificateFile));
    const expected = Array(10).fill(certificate.fingerprint.replaceAll(':', '').toLowerCase());
    assert.deepEqual([first, await thumbprints()], [expected, expected]);
    assert.ok(certificate.checkPrivateKey(createPrivateKey(fs.readFileSync(store.privateKeyFile))));
    assert.equal(fs.statSync(store.privateKeyFile).mode & 0o077, 0);
  }).timeout(180_000);

  it('is withheld from a replaced certificate until it is approved, from an expired one, and from none at all', async () => {
    const dataDir = tempDir();
    const client = await connect({ dataDir });
    const monitor = startMonitor(client, [demoTag('Line1.Recipe')]);
    await monitor.waitForSample(() => true);
    const refusedWith = (code) =>
      waitFor(code, () => client.state.current.error?.code === code && client.state.current.error);

    const replaced = await createCertificate('new plc', { uri, keysOf: authority });
    await server.restart(replaced.files);
    assert.ok((await refusedWith('OPCUA_SERVER_CERTIFICATE_CHANGED')).message.includes(replaced.thumbprint));
    const store = CertificateStore.ofClients(dataDir);
    assert.deepEqual(
      (await store.rejected()).map(({ thumbprint, subject }) => [thumbprint, subject]),
      [[replaced.thumbprint, 'CN=new plc']],
    );
    await assert.rejects(store.approve('../own/certificate'), { code: 'OPCUA_CERTIFICATE_NOT_FOUND' });
    await store.approve(replaced.thumbprint);
    await waitFor('data to resume', () => monitor.samples[2]?.value === 'Baguette');

    await server.restart((await createCertificate('old plc', { uri, daysLeft: -1, keysOf: authority })).files);
    assert.match((await refusedWith('OPCUA_CERTIFICATE_EXPIRED')).message, /server certificate expired on/);
    await connect({ allowExpiredServer: true });

    await server.misbehave({ hideSecurity: true });
    await refusedWith('OPCUA_SECURITY_NOT_OFFERED');
  }).timeout(180_000);
});
