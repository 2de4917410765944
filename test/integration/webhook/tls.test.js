const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { tempDir } = require('../../rig/cleanup');
const { plantbus } = require('../../rig/headless');
const { startNatsServer } = require('../../rig/nats-server');
const { startNodeRed } = require('../../rig/node-red');
const { freePort } = require('../../rig/ports');
const { selfSigned } = require('../../rig/self-signed');
const rig = require('../../rig/webhook');

const { SECRET, eventBody, postSigned, waitForAnswer } = rig;

function save(folder, name, content) {
  fs.writeFileSync(path.join(folder, name), content);
  return path.join(folder, name);
}

describe('TLS', () => {
  it('a gateway waits for its certificate, keeps it through a broken renewal, takes a good one, and warns of an expired one', async () => {
    const [folder, port] = [tempDir(), await freePort()];
    const files = { tlsCertFile: path.join(folder, 'cert'), tlsKeyFile: path.join(folder, 'key') };
    const gateway = { id: 'gateway', type: 'webhook-gateway', port, tls: true, headerTimeoutMs: 3000, ...files };
    const red = await startNodeRed({
      env: { WEBHOOK_SECRET: SECRET },
      flow: [gateway, rig.webhookIn({ gateway: 'gateway' }), ...rig.accepting()],
    });
    await red.waitForStatus('in', 'red', /certificate.*ENOENT/);

    const url = `https://127.0.0.1:${port}`;
    const [first, second] = [selfSigned('first'), selfSigned('second')];
    for (const part of ['cert', 'key']) save(folder, part, first[part]);
    await waitForAnswer(`${url}/ready`, 200, { ca: first.cert });
    const silent = rig.rawConnection(url);

    save(folder, 'cert', second.cert);
    await red.waitForLog(/GATEWAY_TLS_INVALID.*MISMATCH/);
    assert.equal((await postSigned(`${url}/webhook`, eventBody(), {}, { ca: first.cert })).status, 202);
    save(folder, 'key', second.key);
    await waitForAnswer(`${url}/ready`, 200, { ca: second.cert });
    await silent.closed;

    assert.deepEqual(red.logLines(/GATEWAY_TLS_EXPIRING/), []);
    const expired = selfSigned('expired', '20210203000000Z');
    for (const part of ['cert', 'key']) save(folder, part, expired[part]);
    await red.waitForLog(/GATEWAY_TLS_EXPIRING.*expired on 2021-02-03/);
  });

  it('the Hermes-compatible flow reaches NATS with its TLS variables', async () => {
    const [folder, port] = [tempDir(), await freePort()];
    const pair = selfSigned('both');
    const [cert, key] = ['cert', 'key'].map((part) => save(folder, part, pair[part]));
    const [certFile, keyFile] = [JSON.stringify(cert), JSON.stringify(key)];
    const config = `tls { cert_file: ${certFile}, key_file: ${keyFile}, ca_file: ${certFile}, verify: true }`;
    const nats = await startNatsServer({ config });
    const tls = { TLS_CA_BUNDLE: cert, TLS_CERT_FILE: cert, TLS_KEY_FILE: key };
    plantbus(['hermes'], { NATS_URL: nats.url, HERMES_PORT: port, WEBHOOK_SECRET: SECRET, ...tls });
    await waitForAnswer(`http://127.0.0.1:${port}/ready`, 200);
    assert.equal((await postSigned(`http://127.0.0.1:${port}/webhook`, eventBody('agent.created'))).status, 202);
  });
});
