const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { tempDir } = require('../../rig/cleanup');
const { startNatsServer } = require('../../rig/nats-server');
const { startNodeRed } = require('../../rig/node-red');

const TOKEN = 'token-of-the-plant';

describe('secrets in a connection that the editor tests', () => {
  let red, home, other, credsFile;

  // Both take the same token, so a test of the other one would succeed if the token reached it.
  before(async () => {
    const options = { config: `authorization { token: "${TOKEN}" }`, clientOptions: { token: TOKEN } };
    [home, other] = await Promise.all([startNatsServer(options), startNatsServer(options)]);
    credsFile = path.join(tempDir(), 'user.creds');
    fs.writeFileSync(credsFile, TOKEN);
    const node = { type: 'nats-connection', servers: home.url, auth: 'token' };
    red = await startNodeRed({
      env: { PLANT_TOKEN: TOKEN, OTHER_SECRET: 'another', OTHER_URL: other.url },
      flow: [
        { ...node, id: 'stored', credentials: { token: TOKEN } },
        { ...node, id: 'named', tokenEnv: 'PLANT_TOKEN' },
      ],
    });
  });

  async function test(id, settings, credentials) {
    const connection = { id, settings: { auth: 'token', ...settings }, credentials };
    const { body } = await red.callRoute('nats/test', { connection });
    assert.doesNotMatch(JSON.stringify(body), new RegExp(TOKEN));
    return body.error?.code ?? body.server;
  }

  const connectionsTo = async ({ monitorPort }) =>
    (await (await fetch(`http://127.0.0.1:${monitorPort}/varz`)).json()).total_connections;

  it('go to the address that they were deployed for, also when another setting has changed', async () => {
    const label = `127.0.0.1:${home.port}`;
    assert.equal(await test('stored', { servers: home.url }), label);
    assert.equal(await test('stored', { servers: [home.url], clientName: 'renamed' }), label);
    assert.equal(await test('named', { servers: home.url, tokenEnv: 'PLANT_TOKEN', clientName: 'renamed' }), label);
  });

  it('go to no other address, which is not even dialled', async () => {
    const servers = other.url;
    const before = await connectionsTo(other);
    const attempts = {
      'a stored credential': ['stored', { servers }],
      'a second server': ['stored', { servers: [servers, home.url] }],
      'a named variable': ['named', { servers, tokenEnv: 'PLANT_TOKEN' }],
      'a named variable behind an empty credential': ['new', { servers, tokenEnv: 'PLANT_TOKEN' }, { token: '' }],
      'a variable in a credential': ['new', { servers }, { token: '${PLANT_TOKEN}' }],
      'a variable in a plain setting': ['new', { servers, clientName: 'a ${PLANT_TOKEN}' }, { token: 'typed' }],
      'a variable in the address': ['new', { auth: 'none', servers: `nats://\${PLANT_TOKEN}@127.0.0.1:${other.port}` }],
      'a credentials file': ['new', { servers, auth: 'creds', credsFile }],
      'a variable that was not deployed for this address': ['named', { servers: home.url, tokenEnv: 'OTHER_SECRET' }],
    };
    for (const [what, attempt] of Object.entries(attempts)) {
      assert.equal(await test(...attempt), 'EDITOR_SECRET_WITHHELD', what);
    }
    assert.equal(await connectionsTo(other), before);
  });

  it('may be typed for a new address, which may be a variable of its own', async () => {
    const label = `127.0.0.1:${other.port}`;
    assert.equal(await test('stored', { servers: other.url }, { token: TOKEN }), label);
    assert.equal(await test('new', { servers: '${OTHER_URL}' }, { token: TOKEN }), label);
  });

  it('stay behind when the login no longer uses them', async () => {
    assert.match(await test('stored', { servers: other.url, auth: 'none' }), /^NATS_AUTH/);
  });
});
