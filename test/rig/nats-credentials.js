/** Certificates, NKeys and JWTs for the login tests, made on the spot. */
require('reflect-metadata');
const { KeyObject, webcrypto } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const x509 = require('@peculiar/x509');
const { nkeys } = require('nats');
const { tempDir } = require('./cleanup');

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const HOUR_MS = 3_600_000;

/** Gives `{certFile, keyFile, issue(name, altNames)}`. */
async function createAuthority(name) {
  const folder = tempDir();
  async function create(subject, extensions, issuer) {
    const keys = await webcrypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
    const certificate = await x509.X509CertificateGenerator.create(
      {
        subject: `CN=${subject}`,
        issuer: `CN=${name}`,
        notBefore: new Date(Date.now() - HOUR_MS),
        notAfter: new Date(Date.now() + HOUR_MS),
        publicKey: keys.publicKey,
        signingKey: (issuer ?? keys).privateKey,
        signingAlgorithm: ALGORITHM,
        extensions,
      },
      webcrypto,
    );
    const [certFile, keyFile] = ['crt', 'key'].map((ending) => path.join(folder, `${subject}.${ending}`));
    fs.writeFileSync(certFile, certificate.toString('pem'));
    fs.writeFileSync(keyFile, KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' }));
    return { keys, certFile, keyFile };
  }
  const root = await create(name, [new x509.BasicConstraintsExtension(true, undefined, true)]);
  const issue = (subject, altNames) =>
    create(subject, altNames ? [new x509.SubjectAlternativeNameExtension(altNames)] : [], root.keys);
  return { ...root, issue };
}

function seedOf(keyPair) {
  return Buffer.from(keyPair.getSeed()).toString();
}

function signJwt(issuer, subject, nats, claims = {}) {
  const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
  const body = {
    iss: issuer.getPublicKey(),
    sub: subject.getPublicKey(),
    iat: 1,
    ...claims,
    nats: { version: 2, ...nats },
  };
  const text = `${encode({ typ: 'JWT', alg: 'ed25519-nkey' })}.${encode(body)}`;
  return `${text}.${Buffer.from(issuer.sign(Buffer.from(text))).toString('base64url')}`;
}

/** An operator with one account: the server's configuration, and `creds(claims)` for a new user's creds file. */
function createOperator() {
  const [operator, account] = [nkeys.createOperator(), nkeys.createAccount()];
  const limits = { subs: -1, data: -1, payload: -1 };
  const accountJwt = signJwt(operator, account, { type: 'account', limits: { ...limits, conn: -1, wildcards: true } });
  const config = `operator: ${signJwt(operator, operator, { type: 'operator' })}
    resolver: MEMORY
    resolver_preload { ${account.getPublicKey()}: ${accountJwt} }`;
  const block = (name, text) => `-----BEGIN ${name}-----\n${text}\n------END ${name}------\n\n`;
  function creds(claims) {
    const user = nkeys.createUser();
    const jwt = signJwt(account, user, { type: 'user', ...limits }, claims);
    return block('NATS USER JWT', jwt) + block('USER NKEY SEED', seedOf(user));
  }
  return { config, creds };
}

module.exports = { createAuthority, createOperator, seedOf };
