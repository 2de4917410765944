const assert = require('node:assert/strict');
const { generateKeyPairSync } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { readCertificate } = require('../../../dist/lib/webhook/gateway/certificate');
const { tempDir } = require('../../rig/cleanup');
const { selfSigned } = require('../../rig/self-signed');

function read(cert, key) {
  const folder = tempDir();
  const files = { tlsCertFile: path.join(folder, 'cert'), tlsKeyFile: path.join(folder, 'key') };
  fs.writeFileSync(files.tlsCertFile, cert);
  fs.writeFileSync(files.tlsKeyFile, key);
  return readCertificate(files);
}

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
});
