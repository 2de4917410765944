const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { SECURITY_POLICIES } = require('../../../dist/lib/opcua/options');
const { tempDir } = require('../../rig/cleanup');
const { createCertificate, saved } = require('../../rig/opcua-certificates');
const { connectClient, openClient } = require('../../rig/opcua-client');
const { startOpcuaServer, demoTag } = require('../../rig/opcua-server');
const { waitFor } = require('../../rig/wait');

const PASSWORD = 'pässw0rd-of-otto';
const TOKENS = { anonymous: 'Anonymous', userpass: 'UserName', certificate: 'X509' };

describe('a secured OPC UA connection', () => {
  let server;
  let application;
  let user;
  let logins;

  before(async () => {
    const starting = startOpcuaServer({
      secure: true,
      users: { otto: PASSWORD },
      trustClients: false,
      hostname: 'plc.invalid',
    });
    application = await createCertificate('application');
    user = await createCertificate('user');
    server = await starting;
    await trustOnServer(application, user);
    logins = {
      anonymous: {},
      userpass: { username: 'otto', password: PASSWORD },
      certificate: { userCertificateFile: user.files.certificateFile, userPrivateKeyFile: user.files.privateKeyFile },
    };
  });

  const trustOnServer = (...made) => Promise.all(made.map(({ certificate }) => server.call('trust', certificate.raw)));

  async function refusalOf(settings) {
    const client = openClient(server.url, settings);
    const { error } = await client.waitForState('disconnected');
    await client.close();
    return error;
  }

  async function securityOf(settings) {
    const client = await connectClient(server.url, settings);
    assert.equal((await client.read(demoTag('Line1.Recipe')))[0].value, 'Baguette');
    const [security] = (await server.stats()).security;
    await client.close();
    return { ...security, warnings: client.warnings.map(({ code }) => code) };
  }

  for (const securityPolicy of SECURITY_POLICIES) {
    it(`works with ${securityPolicy} in each mode and with each login, though the server's own name does not resolve`, async () => {
      for (const securityMode of securityPolicy === 'None' ? ['None'] : ['Sign', 'SignAndEncrypt']) {
        for (const [auth, login] of Object.entries(logins)) {
          const seen = await securityOf({ ...application.files, securityMode, securityPolicy, auth, ...login });
          assert.deepEqual(
            [seen.mode, seen.policy, seen.login],
            [securityMode, securityPolicy, `${TOKENS[auth]}IdentityToken`],
          );
          const isBroken = ['Basic128Rsa15', 'Basic256'].includes(securityPolicy);
          assert.deepEqual(seen.warnings, isBroken ? ['OPCUA_POLICY_DEPRECATED'] : []);
        }
      }
    });
  }

  it('takes the strongest security by default', async () => {
    const { mode, policy } = await securityOf(application.files);
    assert.deepEqual([mode, policy], ['SignAndEncrypt', 'Aes256_Sha256_RsaPss']);
  });

  it('says that the server refused our certificate, does not fall back, and connects once it is trusted', async () => {
    const dataDir = tempDir();
    const { createdSessions } = await server.stats();
    const client = openClient(server.url, { dataDir });
    const { error } = await client.waitForState('disconnected');
    const file = path.join(dataDir, 'opcua', 'pki', 'own', 'certificate.der');
    assert.equal(error.code, 'OPCUA_OWN_CERTIFICATE_REFUSED');
    assert.ok(error.message.includes(file));
    const { GetEndpoints } = (await server.stats()).requests;
    await waitFor('further attempts', async () => (await server.stats()).requests.GetEndpoints > GetEndpoints + 1);
    assert.equal((await server.stats()).createdSessions, createdSessions);
    // An attempt that the simulator is checking meanwhile moves the certificate back to its rejected ones.
    const trustAndLook = async () => {
      await server.call('trust', fs.readFileSync(file));
      return client.state.current.kind === 'connected';
    };
    await waitFor('the connection', trustAndLook, { intervalMs: 250 });
  });

  it('reads PEM, DER, DER named .pem, PEM with CRLF, one file for both, uploads and encrypted keys', async () => {
    const { pem, keyPem, certificate, keys } = application;
    const key = (options) => keys.key.export({ type: 'pkcs8', format: 'der', ...options });
    const locked = { cipher: 'aes-256-cbc', passphrase: 'open sesame' };
    const files = (name, content, keyContent) => ({
      certificateFile: saved(name, content),
      privateKeyFile: saved(name, keyContent),
    });
    for (const settings of [
      files('a.der', certificate.raw, key()),
      files('a.pem', certificate.raw, key({ type: 'pkcs1' })),
      files('a.pem', `\uFEFF${pem.replaceAll('\n', '\r\n')}`, keyPem.replaceAll('\n', '\r\n')),
      { certificateFile: saved('both.pem', keyPem + pem) },
      { certificate: certificate.raw.toString('base64'), privateKey: keyPem.replaceAll('\n', '') },
      { ...files('a.pem', pem, key({ format: 'pem', ...locked })), passphrase: locked.passphrase },
      { ...files('a.pem', pem, key({ type: 'pkcs1', format: 'pem', ...locked })), passphrase: locked.passphrase },
    ]) {
      assert.equal((await securityOf(settings)).thumbprint, application.thumbprint.toLowerCase());
    }
  });

  it('has a message of its own for each fault of a certificate or a key, and says whose it is', async () => {
    const locked = application.keys.key.export({
      type: 'pkcs8',
      format: 'pem',
      cipher: 'aes-256-cbc',
      passphrase: 'right',
    });
    const expired = await createCertificate('old', { daysLeft: -1, keysOf: application });
    const stranger = await createCertificate('stranger', { keysOf: user });
    const asUser = (settings) => ({ auth: 'certificate', ...logins.certificate, ...settings });
    for (const [settings, code, message] of [
      [{ privateKeyFile: saved('k', locked) }, 'KEY_ENCRYPTED', /application key is encrypted/],
      [{ privateKeyFile: saved('k', locked), passphrase: 'wrong' }, 'KEY_PASSPHRASE_WRONG', /application key/],
      [{ privateKeyFile: user.files.privateKeyFile }, 'KEY_MISMATCH', /application key belongs to another/],
      [{ privateKeyFile: saved('k', application.pem) }, 'KEY_INVALID', /not a private key/],
      [{ certificateFile: saved('c', '') }, 'FILE_EMPTY', /application certificate file is empty/],
      [{ certificateFile: saved('c', 'hello') }, 'CERTIFICATE_INVALID', /not a certificate/],
      [{ certificateFile: 'missing.pem' }, 'FILE_UNREADABLE', /ENOENT/],
      [expired.files, 'CERTIFICATE_EXPIRED', /application certificate expired on/],
      [asUser({ userPrivateKeyFile: application.files.privateKeyFile }), 'KEY_MISMATCH', /user key/],
      [asUser({ userCertificateFile: stranger.files.certificateFile }), 'LOGIN_REFUSED', /user certificate/],
    ]) {
      const error = await refusalOf({ ...application.files, ...settings });
      assert.equal(error.code, `OPCUA_${code}`);
      assert.match(error.message, message);
    }
  });

  it('warns 30 days before a certificate expires', async () => {
    const ending = await createCertificate('ending', { daysLeft: 29, keysOf: application });
    await trustOnServer(ending);
    assert.deepEqual((await securityOf(ending.files)).warnings, ['OPCUA_CERTIFICATE_EXPIRING']);
  });

  it('leaves no session behind after a wrong password', async () => {
    const client = openClient(server.url, { ...application.files, auth: 'userpass', username: 'otto', password: 'x' });
    assert.match((await client.waitForState('disconnected')).error.message, /refused the login of "otto"/);
    await client.close();
    assert.equal((await server.stats()).sessions, 0);
  });

  it('does not send a password in clear unless it is allowed to', async () => {
    await server.misbehave({ clearPasswords: true });
    const settings = { securityMode: 'None', auth: 'userpass', ...logins.userpass };
    const activations = async () => (await server.stats()).requests.ActivateSession;
    const before = await activations();
    assert.equal((await refusalOf(settings)).code, 'OPCUA_CLEAR_PASSWORD');
    assert.equal(await activations(), before);
    await connectClient(server.url, { ...settings, allowClearPassword: true });
  });
});
