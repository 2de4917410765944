const assert = require('node:assert/strict');
const { exampleFlow } = require('../../rig/examples');
const { startNodeRed } = require('../../rig/node-red');
const { createCertificate, createRevocationList } = require('../../rig/opcua-certificates');
const { startOpcuaServer } = require('../../rig/opcua-server');
const { OUTCOMES, ask } = require('../../rig/requests');
const { waitFor } = require('../../rig/wait');

const der = ({ certificate }) => certificate.raw;
const thumbprints = (entries) => entries.map(({ thumbprint }) => thumbprint);

describe('opcua-trustlist', () => {
  let server, red, own, hmi, ca, panel, expired, crl;
  const lists = () => server.call('trustLists');
  const act = (action, payload, more) => ask(red, 'chosen', { action, payload, ...more });
  const codeOf = async (outcome) => (await outcome).error?.code;

  before(async () => {
    const secure = { policies: ['Basic256Sha256'], modes: ['Sign', 'SignAndEncrypt'] };
    const env = { ADMIN: 'admin', OPERATOR: 'operator', PASSWORD: 'secret' };
    [server, red, own, ca] = await Promise.all([
      startOpcuaServer({ models: ['trust-list'], ...secure, users: { admin: 'secret', operator: 'secret' } }),
      startNodeRed({ env: { ...env, OPCUA_USER: 'admin', OPCUA_PASSWORD: 'secret' } }),
      createCertificate('own'),
      createCertificate('ca', { isCa: true }),
    ]);
    hmi = await createCertificate('hmi', { keysOf: own });
    panel = await createCertificate('panel', { issuer: ca, keysOf: own });
    expired = await createCertificate('expired', { daysLeft: -1, keysOf: own });
    crl = await createRevocationList(ca, [expired]);
    const connection = (id, usernameEnv, securityMode = 'SignAndEncrypt') => ({
      ...{ id, type: 'opcua-connection', endpoint: server.url, securityMode, ...own.files },
      ...{ auth: 'userpass', usernameEnv, passwordEnv: 'PASSWORD', reconnectMaxDelayMs: 250 },
    });
    const node = (id, settings) => ({
      id,
      type: 'opcua-trustlist',
      connection: 'admin',
      wires: [['out']],
      ...settings,
    });
    await red.deploy([
      connection('admin', 'ADMIN'),
      connection('operator', 'OPERATOR'),
      connection('signed', 'ADMIN', 'Sign'),
      ...['read', 'add', 'remove'].map((action) => node(action, { action })),
      node('chosen', { allowOverride: true }),
      node('reckless', { action: 'remove', allowLockout: true }),
      node('asOperator', { connection: 'operator', allowOverride: true }),
      node('inClear', { connection: 'signed' }),
      ...OUTCOMES,
    ]);
  });

  beforeEach(() => server.call('resetTrustList', { trustedCertificates: [der(own)] }));
  afterEach(() => waitFor('the list to be closed', async () => (await server.call('trustListState')).openCount === 0));

  it('adds, reads and removes a certificate over an encrypted session', async () => {
    assert.equal((await ask(red, 'add', { payload: hmi.pem })).applyChangesRequired, false);
    assert.deepEqual((await lists()).trustedCertificates, [der(own), der(hmi)]);
    const { payload } = await ask(red, 'read');
    const { validFrom, validTo } = hmi.certificate;
    assert.deepEqual(payload.trustedCertificates[1], {
      ...{ thumbprint: hmi.thumbprint, subject: 'CN=hmi', issuer: 'CN=hmi', applicationUri: 'urn:test:hmi' },
      ...{ validFrom: new Date(validFrom).toISOString(), validTo: new Date(validTo).toISOString(), pem: hmi.pem },
    });
    await ask(red, 'remove', { payload: hmi.certificate.fingerprint.toLowerCase() });
    assert.deepEqual((await lists()).trustedCertificates, [der(own)]);
    await red.waitForStatus('remove', 'green', /^removed$/);
  });

  it('is refused for a user without the right, whatever the action', async () => {
    const payloads = { add: hmi.pem, remove: own.thumbprint, replace: { issuerCertificates: [] } };
    for (const action of ['read', 'add', 'remove', 'replace', 'apply', 'rejected']) {
      const { error } = await ask(red, 'asOperator', { action, payload: payloads[action] });
      assert.match(error.message, /^OPCUA_TRUSTLIST_DENIED.*BadUserAccessDenied.*SecurityAdmin/, action);
    }
    assert.deepEqual((await lists()).trustedCertificates, [der(own)]);
  });

  it('sends nothing over a session that is only signed, or for an action that the node does not allow', async () => {
    assert.equal(await codeOf(ask(red, 'inClear')), 'OPCUA_TRUSTLIST_NOT_ENCRYPTED');
    assert.equal(await codeOf(ask(red, 'add', { action: 'remove', payload: hmi.pem })), 'OPCUA_MESSAGE_INVALID');
    assert.deepEqual((await server.call('trustListState')).calls, {});
  });

  it('takes a certificate in any form, once, and leaves out a private key beside it', async () => {
    const forms = [
      hmi.keyPem + hmi.pem,
      der(hmi),
      der(hmi).toString('base64'),
      Buffer.from(`\ufeff${hmi.pem}`, 'utf16le'),
    ];
    for (const payload of forms) assert.equal(await codeOf(act('add', payload)), undefined);
    assert.deepEqual((await lists()).trustedCertificates, [der(own), der(hmi)]);
  });

  it('refuses what is no certificate or is cut short, without showing it', async () => {
    const payloads = [hmi.keyPem, 'hello', der(hmi).subarray(0, 300), hmi.pem + ca.pem.slice(0, 200), [], undefined];
    for (const payload of payloads) assert.equal(await codeOf(act('add', payload)), 'OPCUA_TRUSTLIST_INPUT_INVALID');
    assert.match(
      (await act('remove', hmi.keyPem)).error.message,
      /INPUT_INVALID: The message has no SHA-1 thumbprint\./,
    );
    assert.deepEqual((await server.call('trustListState')).calls, {});
  });

  it('adds a chain in either order, with its issuer and revocation list in their own lists', async () => {
    for (const payload of [[panel.pem + ca.pem, crl], Buffer.concat([crl, der(ca), der(panel)])]) {
      await server.call('resetTrustList', { trustedCertificates: [der(own)] }, { limit: 700, shortReads: 300 });
      assert.equal(await codeOf(act('add', payload)), undefined);
      const expected = { trustedCertificates: [der(own), der(panel)], issuerCertificates: [der(ca)] };
      assert.deepEqual(await lists(), { ...expected, trustedCrls: [], issuerCrls: [crl] });
    }
  });

  it('adds and removes on servers that lack the methods, take no issuers in them, or want lower case', async () => {
    const refuse = { AddCertificate: 'BadNotImplemented', RemoveCertificate: 'BadMethodInvalid' };
    for (const quirks of [{ lowerCase: true }, { refuse }]) {
      await server.call('resetTrustList', {}, quirks);
      await act('add', ca.pem, { store: 'issuer' });
      assert.deepEqual((await lists()).issuerCertificates, [der(ca)]);
      await act('remove', undefined, { store: 'issuer', thumbprint: ca.thumbprint });
      assert.deepEqual((await lists()).issuerCertificates, []);
    }
  });

  it('explains each refusal in its own way', async () => {
    assert.match(
      (await act('add', expired.pem)).error.message,
      /^OPCUA_TRUSTLIST_CERTIFICATE_INVALID.*BadCertificateInvalid/,
    );
    assert.equal(await codeOf(act('add', panel.pem)), 'OPCUA_TRUSTLIST_CHAIN_INCOMPLETE');
    assert.match(
      (await act('remove', hmi.thumbprint)).error.message,
      /^OPCUA_TRUSTLIST_ARGUMENT_INVALID.*BadInvalidArgument/,
    );
    assert.equal(
      await codeOf(act('replace', { issuerCertificates: expired.pem })),
      'OPCUA_TRUSTLIST_CERTIFICATE_INVALID',
    );
    await server.call('lockTrustList');
    assert.match((await act('read')).error.message, /^OPCUA_TRUSTLIST_BUSY.*BadInvalidState/);
    await server.call('resetTrustList', {}, { refuse: { Open: 'BadNotImplemented' } });
    assert.equal(await codeOf(act('read')), 'OPCUA_TRUSTLIST_UNSUPPORTED');
  });

  it('writes back what it has read, and replaces only the chosen lists', async () => {
    const before = {
      trustedCertificates: [der(own), der(ca)],
      trustedCrls: [crl],
      issuerCertificates: [der(hmi)],
      issuerCrls: [],
    };
    await server.call('resetTrustList', before);
    const { payload } = await act('read');
    assert.equal(payload.trustedCrls[0].issuer, 'CN=ca');
    await server.call('resetTrustList', {});
    await act('replace', payload);
    assert.deepEqual(await lists(), before);
    await act('replace', { trustedCrls: [], issuerCertificates: [] }, { lists: ['issuerCertificates'] });
    assert.deepEqual(await lists(), { ...before, issuerCertificates: [] });
    for (const wrong of [{}, { trustedCrls: null }, { trustedCrls: [hmi.pem] }]) {
      assert.equal(await codeOf(act('replace', wrong)), 'OPCUA_TRUSTLIST_INPUT_INVALID');
    }
    assert.equal(
      await codeOf(act('replace', { trustedCrls: [] }, { lists: ['issuerCrls'] })),
      'OPCUA_TRUSTLIST_INPUT_INVALID',
    );
  });

  it('reads chosen lists also without OpenWithMasks, and shows an entry that is no certificate', async () => {
    for (const quirks of [{}, { refuse: { OpenWithMasks: 'BadNotImplemented' } }]) {
      await server.call(
        'resetTrustList',
        { trustedCertificates: [der(own)], issuerCertificates: [Buffer.from('abc')] },
        quirks,
      );
      const { payload } = await act('read', undefined, { lists: ['issuerCertificates'] });
      assert.deepEqual(Object.keys(payload), ['issuerCertificates']);
      assert.deepEqual(thumbprints(payload.issuerCertificates), ['A9993E364706816ABA3E25717850C26C9CD0D89D']);
    }
  });

  it('keeps each change of a transaction until apply', async () => {
    await server.call('resetTrustList', { trustedCertificates: [der(own), der(expired)] }, { transactions: true });
    const outcomes = [
      await act('replace', { trustedCertificates: [own.pem] }),
      await act('add', panel.pem + ca.pem),
      await act('add', hmi.pem),
    ];
    assert.deepEqual(
      outcomes.map(({ applyChangesRequired }) => applyChangesRequired),
      [true, true, true],
    );
    await red.waitForStatus('chosen', 'yellow', /needs apply/);
    assert.equal((await lists()).trustedCertificates.length, 2);
    assert.equal((await act('apply')).applyChangesRequired, false);
    assert.deepEqual((await lists()).trustedCertificates, [own, panel, hmi].map(der));
    assert.equal(await codeOf(act('apply')), undefined);
  });

  it('does not lock its own connection out unless that is allowed', async () => {
    assert.equal(await codeOf(act('remove', own.thumbprint)), 'OPCUA_TRUSTLIST_LOCKOUT');
    assert.equal(await codeOf(act('replace', { trustedCertificates: [hmi.pem] })), 'OPCUA_TRUSTLIST_LOCKOUT');
    assert.deepEqual((await lists()).trustedCertificates, [der(own)]);
    await ask(red, 'reckless', { payload: { thumbprint: own.thumbprint } });
    assert.deepEqual((await lists()).trustedCertificates, []);
  });

  it('says so if the session ended before apply', async () => {
    await server.call('resetTrustList', {}, { transactions: true });
    await act('replace', { issuerCertificates: [ca.pem] });
    await server.call('dropSessions');
    await waitFor('a new session', async () => !(await act('read')).error);
    assert.equal(await codeOf(act('apply')), 'OPCUA_TRUSTLIST_CHANGES_LOST');
  });

  it('has an example that trusts the chosen one of the rejected certificates', async () => {
    await server.call(
      'resetTrustList',
      { rejected: [der(expired), der(hmi)] },
      { transactions: true, refuse: { AddCertificate: 'BadNotImplemented' } },
    );
    const [tab, ...nodes] = exampleFlow('opcua/Trust a rejected client');
    const env = [{ name: 'OPCUA_ENDPOINT', value: server.url, type: 'str' }];
    // A config node sees the variables of a tab only if it is on that tab.
    const observed = nodes.map((node) => ({ ...node, z: tab.id }));
    observed.find(({ id }) => id === 'trust-choose').props = [{ p: 'thumbprint', v: hmi.thumbprint, vt: 'str' }];
    await red.deploy([{ ...tab, env }, ...observed]);
    await red.inject('trust-ask', {});
    assert.deepEqual(
      thumbprints((await red.waitForMessages('trust-show-rejected'))[0].payload),
      thumbprints([expired, hmi]),
    );
    await red.inject('trust-choose', {});
    assert.deepEqual(thumbprints((await red.waitForMessages('trust-show-list'))[0].payload.trustedCertificates), [
      hmi.thumbprint,
    ]);
  });
});
