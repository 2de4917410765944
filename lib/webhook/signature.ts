import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import { Refusal } from './refusal';

export type Encoding = 'hex' | 'base64';

/** What a request's headers say about its signature. */
export interface Claim {
  /** The request passes if any of these is right. */
  signatures: string[];
  /** Signed in front of the body. */
  preamble?: string;
  /** Unix seconds, and part of the preamble. */
  timestamp?: string;
}

export interface Algorithm {
  hash: string;
  encoding: Encoding;
}

// Buffer.from stops at the first character that it does not know, so it would accept a signature with a tail.
const ALPHABETS: Record<Encoding, RegExp> = { hex: /^(?:[\da-f]{2})+$/i, base64: /^[\w+/-]+={0,2}$/ };

export function missingHeader(name: string): Refusal {
  return new Refusal('invalid_signature', `The ${name} header is missing. Sign the request with the shared secret.`);
}

export function wrongSignature(name: string): Refusal {
  return new Refusal(
    'invalid_signature',
    `The ${name} header does not match. Use the shared secret, and sign exactly the bytes that are sent.`,
  );
}

export function isSignedBy(key: Buffer, claim: Claim, body: Buffer, { hash, encoding }: Algorithm): boolean {
  const hmac = createHmac(hash, key);
  // Node.js reads header bytes as Latin-1, so this gives back the bytes that were sent.
  if (claim.preamble !== undefined) hmac.update(claim.preamble, 'latin1');
  const expected = hmac.update(body).digest();
  return claim.signatures.some((signature) => {
    if (!ALPHABETS[encoding].test(signature)) return false;
    const given = Buffer.from(signature, encoding);
    return given.length === expected.length && timingSafeEqual(given, expected);
  });
}

/** Compares a header with a secret. Hashing first hides the secret's length too. */
export function isSameSecret(header: string, secret: Buffer): boolean {
  const given = createHash('sha256').update(header, 'latin1').digest();
  return timingSafeEqual(given, createHash('sha256').update(secret).digest());
}

export function checkAge(timestamp: string, toleranceMs: number): void {
  if (toleranceMs === 0) return;
  const ageMs = Date.now() - Number(timestamp) * 1000;
  if (Math.abs(ageMs) <= toleranceMs) return;
  throw new Refusal(
    'invalid_signature',
    `The signed timestamp is ${ageMs < 0 ? 'in the future' : 'too old'}. ` +
      `Sign with the current Unix time in seconds, and keep both clocks within ${toleranceMs / 1000} s.`,
  );
}
