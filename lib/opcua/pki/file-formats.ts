/** Reads certificates, keys and revocation lists by their content, since file names often lie. */
import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';

const DER_SEQUENCE = 0x30;
const PEM_BLOCK = /-----BEGIN ([A-Z0-9 ]+)-----([^-]*)-----END \1-----/g;

/** Without the zero bytes of UTF-16, which Windows tools save. */
function asText(content: Buffer): string {
  return content.toString('latin1').replaceAll('\0', '');
}

function isPem(content: Buffer): boolean {
  return asText(content).includes('-----BEGIN ');
}

/** An upload is the file in base64. Pasted text, or a variable, may be the PEM itself. */
export function uploadedContent(text: string): Buffer {
  return text.includes('-----BEGIN ') ? Buffer.from(text.replaceAll('\\n', '\n')) : Buffer.from(text, 'base64');
}

/** The DER items of a file: its PEM blocks with this label, or the file cut at each item's end. */
export function derItems(content: Buffer, label: RegExp): Buffer[] {
  if (isPem(content)) {
    const blocks = [...asText(content).matchAll(PEM_BLOCK)].filter(([, name = '']) => label.test(name));
    return blocks.map(([, , body = '']) => Buffer.from(body, 'base64'));
  }
  const items: Buffer[] = [];
  for (let rest = content; rest.length > 6 && rest[0] === DER_SEQUENCE;) {
    const first = rest.readUInt8(1);
    const lengthBytes = first < 0x80 ? 0 : first - 0x80;
    if (lengthBytes > 4) break;
    const end = 2 + lengthBytes + (lengthBytes === 0 ? first : rest.readUIntBE(2, lengthBytes));
    items.push(rest.subarray(0, end));
    rest = rest.subarray(end);
  }
  return items;
}

/** Every certificate in the content, in its order. Empty if there is none. */
export function parseCertificates(content: Buffer): X509Certificate[] {
  return derItems(content, /CERTIFICATE$/).flatMap((der) => {
    try {
      return [new X509Certificate(der)];
    } catch {
      return [];
    }
  });
}

export type KeyProblem = 'no-key' | 'needs-passphrase' | 'wrong-passphrase';

export function parsePrivateKey(content: Buffer, passphrase: string): KeyObject | KeyProblem {
  const [der = content] = derItems(content, /PRIVATE KEY$/);
  const text = asText(content);
  // A traditional encrypted key has its cipher in PEM headers, so it has no DER form.
  const hasCipherHeader = text.includes('Proc-Type: 4,ENCRYPTED');
  const forms = hasCipherHeader
    ? [{ key: text.slice(text.indexOf('-----BEGIN ')) }]
    : (['pkcs8', 'pkcs1'] as const).map((type) => ({ key: der, format: 'der' as const, type }));
  let isEncrypted = hasCipherHeader;
  for (const form of forms) {
    for (const attempt of hasCipherHeader ? [{ passphrase }] : [{}, { passphrase }]) {
      try {
        return createPrivateKey({ ...form, ...attempt });
      } catch (error) {
        isEncrypted ||= (error as NodeJS.ErrnoException).code === 'ERR_MISSING_PASSPHRASE';
      }
    }
  }
  if (!isEncrypted) return 'no-key';
  return passphrase === '' ? 'needs-passphrase' : 'wrong-passphrase';
}
