/** Hands an identity to node-opcua. */
import { constants, type KeyObject, privateDecrypt, randomBytes } from 'node:crypto';
import { type ClientSecureChannelParent, crypto_utils } from 'node-opcua';
import type { Identity } from '../../pki/identity';

type KeyOperations = InstanceType<typeof crypto_utils.LocalKeyOperations>;

const PKCS1_OVERHEAD = 11;

export function keyProvider({
  certificate,
  chain,
  key,
}: Identity): ClientSecureChannelParent & { getKeyOperations(): KeyOperations } {
  const privateKey = crypto_utils.makePrivateKeyFromPem(key.export({ type: 'pkcs8', format: 'pem' }).toString());
  const operations = new crypto_utils.LocalKeyOperations(privateKey);
  const decryptOaep = operations.decryptBlockSync.bind(operations);
  operations.decryptBlockSync = (block, params) =>
    params.padding === 'RSA-OAEP' ? decryptOaep(block, params) : decryptPkcs1(key, block);
  return {
    getCertificate: () => certificate.raw,
    getCertificateChain: () => chain.map(({ raw }) => raw),
    getPrivateKey: () => privateKey,
    getKeyOperations: () => operations,
  };
}

/**
 * Basic128Rsa15 needs PKCS #1 v1.5, which Node.js 20 no longer unpads. Bad padding gives random bytes, so that it fails
 * later as a bad signature does and the peer cannot tell the two apart (RFC 3218, 2.3.2).
 */
function decryptPkcs1(key: KeyObject, block: Uint8Array): Buffer {
  const substitute = randomBytes(block.length - PKCS1_OVERHEAD);
  const padded = privateDecrypt({ key, padding: constants.RSA_NO_PADDING }, block);
  const start = padded.indexOf(0, 2) + 1;
  return padded.readUInt16BE(0) === 2 && start >= PKCS1_OVERHEAD ? padded.subarray(start) : substitute;
}
