const assert = require('node:assert/strict');
const { generateKeyPairSync } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { readCertificate } = require('../../../dist/lib/webhook/gateway/certificate');
const { Listener } = require('../../../dist/lib/webhook/gateway/listener');
const { onCleanup, tempDir } = require('../../rig/cleanup');
const { freePort } = require('../../rig/ports');
const { selfSigned } = require('../../rig/self-signed');
const { waitForAnswer } = require('../../rig/webhook');

function save(folder, cert, key) {
  const files = { tlsCertFile: path.join(folder, 'cert'), tlsKeyFile: path.join(folder, 'key') };
  fs.writeFileSync(files.tlsCertFile, cert);
  fs.writeFileSync(files.tlsKeyFile, key);
  return files;
}

const read = (cert, key) => readCertificate(save(tempDir(), cert, key));

describe("a gateway's certificate files", () => {
  const { cert, key } = selfSigned('gateway');

  it('may hold a chain, both parts in one file, and what Windows adds', () => {
    const asWindows = (text) => `\uFEFF${text.replaceAll('\n', '\r\n')}`;
    for (const pair of [
      [cert + selfSigned('issuer').cert, key],
      [key + cert, key + cert],
      [cert + key, cert + key],
      [asWindows(cert), asWindows(key)],
    ]) {
      assert.deepEqual(Object.values(read(...pair)).map(String), pair);
    }
  });

  it('are refused if the key is of another kind than the certificate', () => {
    const other = generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' });
    assert.throws(() => read(cert, other), { code: 'GATEWAY_TLS_INVALID', message: /another certificate/ });
  });

  it('are loaded again if they are renewed just after they were first read', async () => {
    const [folder, port, expired] = [tempDir(), await freePort(), selfSigned('expired', '20210203000000Z')];
    const files = save(folder, expired.cert, expired.key);
    // The warning of the expiry comes between the read and the start of the watch.
    const log = { info: () => undefined, warn: () => save(folder, cert, key) };
    const settings = { host: '127.0.0.1', port, tls: true, headerTimeoutMs: 60_000, ...files };
    const listener = new Listener(settings, log, (_request, response) => response.end());
    onCleanup(() => listener.close());
    listener.listen();
    await waitForAnswer(`https://127.0.0.1:${port}/`, 200, { ca: cert });
  });
});
