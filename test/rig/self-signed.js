const { generateKeyPairSync, sign, X509Certificate } = require('node:crypto');

function der(tag, ...parts) {
  const content = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const { length } = content;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 255];
  return Buffer.concat([Buffer.from([tag, ...size]), content]);
}

const sequence = (...parts) => der(0x30, ...parts);
const ECDSA_WITH_SHA256 = sequence(der(6, Buffer.from('2a8648ce3d040302', 'hex')));
const COMMON_NAME = der(6, [0x55, 4, 3]);
const ALTERNATIVE_NAMES = der(6, [0x55, 0x1d, 0x11]);

/** A PEM certificate for 127.0.0.1 and its key. Node.js can read X.509 but not write it, so this lays out RFC 5280's. */
function selfSigned(commonName, validTo = '99991231235959Z') {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const name = sequence(der(0x31, sequence(COMMON_NAME, der(0x0c, commonName))));
  const body = sequence(
    der(0xa0, der(2, [2])),
    der(2, [1]),
    ECDSA_WITH_SHA256,
    name,
    sequence(der(0x17, '200101000000Z'), der(0x18, validTo)),
    name,
    publicKey.export({ type: 'spki', format: 'der' }),
    der(0xa3, sequence(sequence(ALTERNATIVE_NAMES, der(4, sequence(der(0x87, [127, 0, 0, 1])))))),
  );
  const certificate = sequence(body, ECDSA_WITH_SHA256, der(3, [0], sign('sha256', body, privateKey)));
  return {
    cert: new X509Certificate(certificate).toString(),
    key: privateKey.export({ type: 'pkcs8', format: 'pem' }),
  };
}

module.exports = { selfSigned };
