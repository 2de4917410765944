const assert = require('node:assert/strict');
const { X509Certificate } = require('node:crypto');
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const path = require('node:path');
const { inspect } = require('node:util');
const { nkeys } = require('nats');
const { inspectServer } = require('../../../dist/lib/nats/link/dial');
const { onCleanup, tempDir } = require('../../rig/cleanup');
const { createAuthority, createOperator, seedOf } = require('../../rig/nats-credentials');
const { connectionSettings, openConnection, waitForState } = require('../../rig/nats-flows');
const { startNatsServer } = require('../../rig/nats-server');
const { freePort } = require('../../rig/ports');
const { startRelay } = require('../../rig/relay');

/** By default the server allows two seconds for the login, and two for the TLS handshake. */
const PATIENT = 'timeout: 30';

const start = (config) => startNatsServer({ jetstream: false, config });
const dial = (server, settings) =>
  inspectServer(connectionSettings({ servers: server.url, jetstream: false, ...settings }));

async function connects(server, settings) {
  assert.match((await dial(server, settings)).version, /^2\./);
}

async function fails(server, settings, pattern, secret = 'wrong-secret') {
  await assert.rejects(dial(server, settings), (error) => {
    assert.match(error.toString(), pattern);
    assert.ok(!inspect(error, { depth: 9 }).includes(secret));
    return true;
  });
}

describe('logging in to NATS', () => {
  it('works with a user name and password, also in the address, and names them when they are wrong', async () => {
    const server = await start(`authorization { user: ann, password: "p@ss w", ${PATIENT} }`);
    await connects(server, { auth: 'userpass', username: 'ann', password: 'p@ss w' });
    await connects(server, { servers: `nats://ann:p%40ss%20w@127.0.0.1:${server.port}` });
    const refused = /NATS_AUTH_FAILED.*user name or the password/;
    await fails(server, { auth: 'userpass', username: 'ann', password: 'wrong-secret' }, refused);
    await fails(server, { servers: `nats://ann:wrong-secret@127.0.0.1:${server.port}` }, refused);
    await fails(server, {}, /NATS_AUTH_FAILED.*requires a login/);
  });

  it('works with a token, and names it when it is wrong', async () => {
    const server = await start(`authorization { token: right, ${PATIENT} }`);
    await connects(server, { auth: 'token', token: 'right' });
    await fails(server, { auth: 'token', token: 'wrong-secret' }, /NATS_AUTH_FAILED.*the token/);
  });

  it('works with an NKey, and tells an unknown key from a broken seed', async () => {
    const user = nkeys.createUser();
    const server = await start(`authorization { users: [{ nkey: ${user.getPublicKey()} }], ${PATIENT} }`);
    await connects(server, { auth: 'nkey', nkeySeed: `${seedOf(user)}\n` });
    const other = seedOf(nkeys.createUser());
    await fails(server, { auth: 'nkey', nkeySeed: other }, /NATS_AUTH_FAILED.*the NKey/, other);
    await fails(server, { auth: 'nkey', nkeySeed: 'wrong-secret' }, /NATS_CREDENTIALS_INVALID.*seed/);
  });

  it('works with creds however they were saved or pasted, and names what is wrong with others', async () => {
    const operator = createOperator();
    const server = await start(`${operator.config}\nauthorization { ${PATIENT} }`);
    const creds = operator.creds();
    const credsFile = path.join(tempDir(), 'user.creds');
    fs.writeFileSync(credsFile, `\uFEFF${creds.trim().replaceAll('\n', '\r\n')}`);
    await connects(server, { auth: 'creds', credsFile });
    await connects(server, { auth: 'creds', creds: creds.replaceAll('\n', '') });
    await fails(server, { auth: 'creds', creds: createOperator().creds() }, /NATS_AUTH_FAILED.*their account/, 'eyJ');
    await fails(server, { auth: 'creds', creds: operator.creds({ exp: 1e9 }) }, /expired at 2001-09-09/, 'eyJ');
    await fails(server, { auth: 'creds', creds: 'wrong-secret' }, /NATS_CREDENTIALS_INVALID.*no user JWT/);
    await fails(server, { auth: 'creds', credsFile: `${credsFile}.gone` }, /NATS_FILE_UNREADABLE.*ENOENT/);
    await fails(server, { auth: 'creds', credsFile: creds }, /its path, not its content/, 'eyJ');
  });

  it('says that credentials have expired, and comes back when their file is renewed', async () => {
    const operator = createOperator();
    const server = await start(operator.config);
    const credsFile = path.join(tempDir(), 'user.creds');
    fs.writeFileSync(credsFile, operator.creds({ exp: Math.ceil(Date.now() / 1000) + 2 }));
    const connection = openConnection({ servers: server.url, jetstream: false, auth: 'creds', credsFile });
    const causes = [];
    connection.state.subscribe(({ error }) => error && causes.push(error.message));
    const { error } = await waitForState(connection, 'disconnected', 'NATS_AUTH_FAILED');
    assert.match(causes[0], /expired/);
    assert.match(error.message, /expired at/);
    fs.writeFileSync(credsFile, operator.creds());
    await waitForState(connection, 'connected');
  });
});

describe('TLS to NATS', () => {
  let authority, stranger, client;
  const serve = async (altName, more = '') => {
    const { certFile, keyFile } = await authority.issue('server', [altName]);
    const files = `cert_file: "${certFile}", key_file: "${keyFile}", ca_file: "${authority.certFile}"`;
    return start(`tls { ${files}, ${PATIENT} ${more} }`);
  };
  const byAddress = { type: 'ip', value: '127.0.0.1' };

  before(async () => {
    [authority, stranger] = [await createAuthority('plant'), await createAuthority('stranger')];
    client = await authority.issue('client');
  });

  it("trusts the server's CA as PEM or DER, and no other unless verification is off, which it logs", async () => {
    const server = await serve(byAddress);
    const derFile = path.join(tempDir(), 'ca.pem');
    fs.writeFileSync(derFile, new X509Certificate(fs.readFileSync(authority.certFile)).raw);
    await connects(server, { servers: `tls://127.0.0.1:${server.port}`, tlsCaFile: authority.certFile });
    await connects(server, { tls: true, tlsCaFile: derFile });
    await fails(server, {}, /NATS_TLS_UNTRUSTED/);
    await fails(server, { tls: true, tlsCaFile: stranger.certFile }, /NATS_TLS_UNTRUSTED/);
    await fails(server, { tls: true, tlsCaFile: client.keyFile }, /NATS_TLS_FILE_INVALID.*tlsCaFile/);
    for (const tls of [true, false]) {
      const unverified = openConnection({ servers: server.url, jetstream: false, tls, tlsVerify: false });
      await waitForState(unverified, 'connected');
      assert.deepEqual(
        unverified.logged.map(({ code }) => code),
        ['NATS_TLS_UNVERIFIED'],
      );
    }
  });

  it('checks the certificate against the very name or address that it dials', async () => {
    const server = await serve({ type: 'dns', value: 'localhost' });
    await connects(server, { servers: `tls://localhost:${server.port}`, tlsCaFile: authority.certFile });
    await fails(server, { tlsCaFile: authority.certFile }, /NATS_TLS_WRONG_HOST/);
  });

  it('works with mutual TLS, and names a missing, foreign or mismatched client certificate', async () => {
    const server = await serve(byAddress, ', verify: true');
    const using = ({ certFile, keyFile }) => ({
      tlsCaFile: authority.certFile,
      tlsCertFile: certFile,
      tlsKeyFile: keyFile,
    });
    const foreign = await stranger.issue('client');
    await connects(server, using(client));
    await fails(server, using({}), /NATS_TLS_CLIENT_REFUSED/);
    // The refusal arrives as an alert or as a reset, by chance.
    for (let tries = 0; tries < 10; tries++) await fails(server, using(foreign), /NATS_TLS_CLIENT_REFUSED/);
    await fails(server, using({ ...client, keyFile: foreign.keyFile }), /NATS_TLS_FILE_INVALID.*own key/);
  });

  it('never falls back to a server without TLS', async () => {
    await fails(await start(''), { tls: true }, /NATS_TLS_UNAVAILABLE/);
  });
});

describe('dialling NATS once', () => {
  it('reports the version and whether there is JetStream, or gives both remedies', async () => {
    const [plain, full] = [await start(''), await startNatsServer()];
    assert.deepEqual([(await dial(plain)).jetstream, (await dial(full)).jetstream], [false, true]);
    await fails(plain, { jetstream: true }, /NATS_NO_JETSTREAM.*nats-server -js.*turn JetStream off/);
    await fails(full, { jetstream: true, domain: 'hub' }, /NATS_NO_JETSTREAM.*domain "hub"/);
  });

  it('goes on to the next address, also within one variable', async () => {
    const server = await start('');
    const { server: reached } = await dial(server, { servers: [`127.0.0.1:${await freePort()}, ${server.url}`] });
    assert.equal(reached, `127.0.0.1:${server.port}`);
  });

  it('names the version that JetStream needs', async () => {
    const server = await startNatsServer();
    const disguise = net.createServer((client) => {
      const upstream = net.connect(server.port, '127.0.0.1');
      upstream.on('data', (data) => client.write(String(data).replace(/"version":"[^"]+"/, '"version":"2.8.4"')));
      client.on('error', () => undefined).pipe(upstream.on('error', () => undefined));
    });
    const url = `127.0.0.1:${await freePort()}`;
    await once(disguise.listen(url.split(':')[1], '127.0.0.1'), 'listening');
    onCleanup(() => void disguise.close());
    await fails({ url }, { jetstream: true }, /NATS_SERVER_TOO_OLD.*2\.9 or newer.*2\.8\.4/);
    await connects({ url });
  });

  it('tells a closed port from a silent server, and leaves no socket open to that', async () => {
    await fails({ url: `127.0.0.1:${await freePort()}` }, {}, /NATS_UNREACHABLE.*refused/);
    const relay = await startRelay((await start('')).port);
    relay.goSilent();
    const hungUp = new Promise((resolve) => relay.server.once('connection', (socket) => socket.on('end', resolve)));
    await fails({ url: `127.0.0.1:${relay.port}` }, { connectTimeoutMs: 1000 }, /NATS_CONNECT_TIMEOUT/);
    await hungUp;
  });
});
