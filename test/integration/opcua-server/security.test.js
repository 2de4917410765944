const assert = require('node:assert/strict');
const { X509Certificate } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { hashSync } = require('bcryptjs');
const { tempDir } = require('../../rig/cleanup');
const { startNodeRed } = require('../../rig/node-red');
const { freePort } = require('../../rig/ports');
const { command, connectScada, dialScada, serverFlow, ua, waitForServer, TEST_TIMEOUT_MS } = require('../../rig/scada');

const POLICIES = ['Basic128Rsa15', 'Basic256', 'Basic256Sha256', 'Aes128_Sha256_RsaOaep', 'Aes256_Sha256_RsaPss'];
const VIEWER = { userName: 'viewer', password: 'pässword one' };
const OPERATOR = { userName: 'operator', password: 'password two' };
const ENCRYPTED = { mode: 'SignAndEncrypt', policy: 'Basic256Sha256' };
const accounts = [
  { username: 'viewer', passwordHash: hashSync(VIEWER.password, 4) },
  { username: 'operator', passwordEnv: 'OPERATOR_PASSWORD', role: 'write' },
];

function send(client, request) {
  return new Promise((resolve, reject) =>
    client.performMessageTransaction(request, (error, answer) => (error ? reject(error) : resolve(answer))),
  );
}

describe("the embedded server's security", function () {
  this.timeout(TEST_TIMEOUT_MS);
  let red, home, openPort, lockedPort;

  before(async () => {
    home = tempDir();
    const locked = { securityModes: 'SignAndEncrypt', allowAnonymous: false, accounts, maxSessions: 1 };
    const flow = await serverFlow({ ...locked, hostnames: 'gateway.example, 192.0.2.10' });
    [lockedPort, openPort] = [flow[0].port, await freePort()];
    const open = {
      id: 'open',
      port: openPort,
      model: 'demo',
      accounts,
      securityPolicies: POLICIES,
      resourcePath: 'UA/Plant',
    };
    flow.push({ type: 'opcua-embedded-server', shutdownTimeoutMs: 0, wires: [[], ['clients']], ...open });
    // With no PATH there is no openssl.
    const env = { HOME: home, XDG_CONFIG_HOME: home, PATH: '', OPERATOR_PASSWORD: OPERATOR.password };
    red = await startNodeRed({ flow, env });
    await Promise.all([waitForServer(red, 'server', 'green'), waitForServer(red, 'open', 'green')]);
  });

  it('lets a read-only user and an anonymous client watch, but not write, call or acknowledge', async () => {
    for (const login of [VIEWER, {}]) {
      const client = await connectScada(openPort, login);
      assert.equal(await client.write('Line1.Oven.Setpoint', 'Int16', 1), 'BadUserAccessDenied');
      assert.equal(await client.value('Line1.Oven.Setpoint', 'UserAccessLevel'), 1);
      assert.deepEqual(await client.call('Line1.Conveyor', 'Line1.Conveyor.Stop'), ['BadUserAccessDenied']);
      assert.equal(await client.value('Line1.Conveyor.Stop', 'UserExecutable'), false);
      const acknowledge = [
        ['ByteString', Buffer.alloc(1)],
        ['LocalizedText', ''],
      ];
      assert.deepEqual(await client.call('Line1.Oven.OverTemperature', 'i=9111', ...acknowledge), [
        'BadUserAccessDenied',
      ]);
      const open = (mode) => client.call('Line1.RecipeFile', 'Line1.RecipeFile-Open', ['Byte', mode]);
      assert.deepEqual([(await open(6))[0], (await open(1))[0]], ['BadUserAccessDenied', 'Good']);

      assert.equal((await client.watch('Line1.Oven.Setpoint'))[0].value.value, 180);
      await client.events();
      assert.deepEqual(await client.call('i=2782', 'i=3875', ['UInt32', client.subscription.subscriptionId]), ['Good']);
      assert.equal((await client.history('Line1.Counter', new Date(0), new Date()))[0], 0);
    }
    const operator = await connectScada(openPort, OPERATOR);
    assert.equal(await operator.write('Line1.Oven.Setpoint', 'Int16', 2), 'Good');
    assert.deepEqual(
      (await red.waitForMessages('clients')).map(({ payload, user }) => [payload, user]),
      [[2, 'operator']],
    );
  });

  it('refuses a wrong password and an unknown user, and logs no secret', async () => {
    const logins = [
      { ...VIEWER, password: OPERATOR.password },
      { ...OPERATOR, password: VIEWER.password },
      { userName: 'typed in the wrong box', password: VIEWER.password },
    ];
    for (const login of logins) await assert.rejects(connectScada(openPort, login), /BadUserAccessDenied/);
    await red.waitForLog(/OPCUA_SERVER_LOGIN_REFUSED: .* an unknown user/);
    await red.waitForLog(/OPCUA_SERVER_LOGIN_REFUSED: .* the user viewer/);
    assert.doesNotMatch(red.log, /pässword one|password two|wrong box|\$2b\$/);
  });

  it('takes a login with each policy, and warns of the deprecated ones', async () => {
    for (const [index, policy] of POLICIES.entries()) {
      const mode = index % 2 === 0 ? 'SignAndEncrypt' : 'Sign';
      const client = await connectScada(openPort, { mode, policy, ...OPERATOR });
      assert.equal(await client.write('Line1.Recipe', 'String', policy), 'Good');
    }
    assert.equal(red.logLines(/OPCUA_POLICY_DEPRECATED/).length, 2);
  });

  it('describes its endpoints alike in GetEndpoints and CreateSession, at the address that was dialled', async () => {
    const client = await dialScada(openPort);
    for (const origin of [`opc.tcp://127.0.0.1:${openPort}`, 'opc.tcp://mapped.example:14840']) {
      const { endpoints } = await send(client, new ua.GetEndpointsRequest({ endpointUrl: origin, localeIds: ['de'] }));
      const { serverEndpoints } = await send(
        client,
        new ua.CreateSessionRequest({ endpointUrl: endpoints[0].endpointUrl }),
      );
      assert.deepEqual(JSON.stringify(serverEndpoints), JSON.stringify(endpoints));
      assert.equal(endpoints.length, 11);
      for (const { endpointUrl, transportProfileUri, serverCertificate, server } of serverEndpoints) {
        assert.deepEqual([endpointUrl, ...server.discoveryUrls], [`${origin}/UA/Plant`, `${origin}/UA/Plant`]);
        assert.match(transportProfileUri, /uatcp-uasc-uabinary$/);
        assert.ok(serverCertificate.length > 500);
      }
      const [, login] = endpoints.find(
        ({ securityMode }) => securityMode === ua.MessageSecurityMode.None,
      ).userIdentityTokens;
      assert.match(login.securityPolicyUri, /#Basic256Sha256$/);
    }
  });

  it('without None, admits a client only once its certificate is trusted, with a login, and to the session limit', async () => {
    const unsecured = await dialScada(lockedPort);
    await assert.rejects(send(unsecured, new ua.CreateSessionRequest({})), /BadSecurityModeRejected/);
    await assert.rejects(connectScada(lockedPort, { ...ENCRYPTED, ...OPERATOR }));
    const { payload: info } = await command(red, { command: 'getServerInfo' });
    const [{ thumbprint, subject }] = info.rejectedCertificates;
    assert.match(subject, /CN=Scada/);
    await red.waitForLog(new RegExp(`OPCUA_SERVER_CLIENT_REFUSED: The certificate ${thumbprint} .* trustCertificate`));

    await command(red, { command: 'trustCertificate', thumbprint });
    // As a client that is set up for anonymous access, and does not look at what is offered.
    const anonymous = await dialScada(lockedPort, ENCRYPTED);
    const guess = { policyId: 'anonymous', tokenType: ua.UserTokenType.Anonymous };
    const tokens = anonymous._serverEndpoints.flatMap(({ userIdentityTokens }) => userIdentityTokens);
    assert.deepEqual([...new Set(tokens.map(({ policyId }) => policyId))], ['username']);
    for (const token of tokens) Object.assign(token, guess);
    await assert.rejects(anonymous.createSession(), /BadIdentityTokenInvalid/);
    const client = await connectScada(lockedPort, { ...ENCRYPTED, ...VIEWER });
    assert.equal(await client.value('i=2259'), ua.ServerState.Running);
    await assert.rejects(connectScada(lockedPort, { ...ENCRYPTED, ...VIEWER }), /BadTooManySessions/);
  });

  it('keeps a certificate with its names under the user directory, and writes nothing elsewhere', () => {
    const own = path.join(red.userDir, 'plantbus', 'opcua', 'servers', String(lockedPort), 'own');
    const certificate = new X509Certificate(fs.readFileSync(path.join(own, 'certificate.der')));
    assert.ok(
      certificate.checkHost('gateway.example') && certificate.checkIP('192.0.2.10') && certificate.checkIP('127.0.0.1'),
    );
    assert.equal(fs.statSync(path.join(own, 'private-key.pem')).mode & 0o077, 0);
    assert.deepEqual(fs.readdirSync(home), []);
  });
});
