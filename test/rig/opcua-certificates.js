require('../../dist/lib/opcua/worker/skip-self-test');
const { generateKeyPairSync, webcrypto, X509Certificate } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { x509 } = require('node-opcua').crypto_utils;
const { tempDir } = require('./cleanup');

const DAY_MS = 86_400_000;
const ALGORITHM = { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256' };

/** Writes a file into a folder that is removed after the test, and gives its path. */
function saved(name, content) {
  const file = path.join(tempDir(), name);
  fs.writeFileSync(file, content);
  return file;
}

async function createKeys() {
  const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const imported = (key, type, use) =>
    webcrypto.subtle.importKey(type, key.export({ type, format: 'der' }), ALGORITHM, true, [use]);
  return {
    key: privateKey,
    signingKey: await imported(privateKey, 'pkcs8', 'sign'),
    publicKey: await imported(publicKey, 'spki', 'verify'),
  };
}

/** Self-signed unless it has an `issuer`. It takes the keys of `keysOf` if given, which is quicker. */
async function createCertificate(
  name,
  { issuer, isCa = false, daysOld = 100, daysLeft = 365, keysOf, uri = `urn:test:${name}` } = {},
) {
  const keys = keysOf?.keys ?? (await createKeys());
  const signer = issuer?.keys ?? keys;
  const { digitalSignature, nonRepudiation, keyEncipherment, dataEncipherment, keyCertSign, cRLSign } =
    x509.KeyUsageFlags;
  const usage = digitalSignature | nonRepudiation | keyEncipherment | dataEncipherment | keyCertSign | cRLSign;
  const made = await x509.X509CertificateGenerator.create({
    subject: `CN=${name}`,
    issuer: `CN=${issuer?.name ?? name}`,
    notBefore: new Date(Date.now() - daysOld * DAY_MS),
    notAfter: new Date(Date.now() + daysLeft * DAY_MS),
    signingAlgorithm: ALGORITHM,
    publicKey: keys.publicKey,
    signingKey: signer.signingKey,
    extensions: [
      new x509.BasicConstraintsExtension(isCa, undefined, true),
      new x509.KeyUsagesExtension(usage, true),
      new x509.SubjectAlternativeNameExtension([
        { type: 'url', value: uri },
        { type: 'ip', value: '127.0.0.1' },
      ]),
      await x509.SubjectKeyIdentifierExtension.create(keys.publicKey),
      await x509.AuthorityKeyIdentifierExtension.create(signer.publicKey),
    ],
  });
  const certificate = new X509Certificate(Buffer.from(made.rawData));
  const keyPem = keys.key.export({ type: 'pkcs8', format: 'pem' });
  return {
    name,
    keys,
    certificate,
    keyPem,
    pem: certificate.toString(),
    thumbprint: certificate.fingerprint.replaceAll(':', ''),
    files: {
      certificateFile: saved('certificate.pem', certificate.toString()),
      privateKeyFile: saved('key.pem', keyPem),
    },
  };
}

/** In DER. */
async function createRevocationList(issuer, revoked) {
  const list = await x509.X509CrlGenerator.create({
    issuer: `CN=${issuer.name}`,
    thisUpdate: new Date(),
    nextUpdate: new Date(Date.now() + DAY_MS),
    signingAlgorithm: ALGORITHM,
    signingKey: issuer.keys.signingKey,
    entries: revoked.map(({ certificate }) => ({ serialNumber: certificate.serialNumber, reason: 1 })),
  });
  return Buffer.from(list.rawData);
}

module.exports = { createCertificate, createRevocationList, saved };
