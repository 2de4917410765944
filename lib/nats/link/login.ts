/** Turns the login and TLS settings into the client's options. Files are read at each attempt, so they can be renewed. */
import { readFile } from 'node:fs/promises';
import { createSecureContext } from 'node:tls';
import { X509Certificate } from 'node:crypto';
import { type ConnectionOptions, jwtAuthenticator, nkeyAuthenticator, nkeys, type TlsOptions } from 'nats';
import { messageOf, quote, transientError } from '../../core/errors';
import type { DialSettings, ServerAddress } from '../settings';

const JWT = /\beyJ[\w-]+\.([\w-]+)\.[\w-]+/;
const USER_SEED = /\bSU[A-Z2-7]{56}\b/;

export interface Login {
  options: Pick<ConnectionOptions, 'user' | 'pass' | 'token' | 'authenticator'>;
  /** The server says only "authorization violation", so this words what that means for this login. */
  refusal: string;
}

export async function loginOf(settings: DialSettings, address: ServerAddress): Promise<Login> {
  switch (settings.auth) {
    case 'userpass':
      return passwordLogin(settings.username, settings.password);
    case 'token':
      return tokenLogin(settings.token);
    case 'nkey':
      return {
        options: { authenticator: nkeyAuthenticator(seedIn(settings.nkeySeed, 'NKey seed')) },
        refusal: "refused the NKey. Check that its public key is among the server's users",
      };
    case 'creds':
      return credsLogin(settings.creds || (await readSetting('credsFile', settings.credsFile)).toString());
    case 'none':
      if (address.password !== '') return passwordLogin(address.user, address.password);
      if (address.user !== '') return tokenLogin(address.user);
      return { options: {}, refusal: "requires a login. Choose one on the connection's Security tab" };
  }
}

export async function tlsOptionsOf(settings: DialSettings): Promise<TlsOptions> {
  const [ca, cert, key] = await Promise.all(
    (['tlsCaFile', 'tlsCertFile', 'tlsKeyFile'] as const).map(async (name) =>
      settings[name] === '' ? undefined : pemOf(name, await readSetting(name, settings[name])),
    ),
  );
  try {
    if (cert !== undefined) createSecureContext({ cert, key });
  } catch (error) {
    throw transientError(
      'NATS_TLS_FILE_INVALID',
      `The client certificate and its key cannot be used (${messageOf(error)}). Give the certificate's own key, as unencrypted PEM.`,
    );
  }
  return Object.assign({ rejectUnauthorized: settings.tlsVerify }, { ca, cert, key });
}

function passwordLogin(user: string, pass: string): Login {
  return { options: { user, pass }, refusal: 'refused the user name or the password. Check both' };
}

function tokenLogin(token: string): Login {
  return { options: { token }, refusal: 'refused the token. Check it' };
}

/** Finds the two parts by their form, since pasting a creds file into a password box drops its line breaks. */
function credsLogin(text: string): Login {
  const creds = text.replace(/-{3,6}(?:BEGIN|END) [A-Z ]+-{3,}/g, ' ');
  const [jwt, claims] = JWT.exec(creds) ?? [];
  if (jwt === undefined || claims === undefined) {
    throw transientError('NATS_CREDENTIALS_INVALID', 'The credentials hold no user JWT. Give the whole .creds file.');
  }
  const expiry = new Date(1000 * Number(/"exp":\s*([1-9]\d*)/.exec(Buffer.from(claims, 'base64url').toString())?.[1]));
  return {
    options: { authenticator: jwtAuthenticator(jwt, seedIn(creds, 'credentials')) },
    refusal:
      expiry.getTime() <= Date.now()
        ? `refused the credentials, which expired at ${expiry.toISOString().slice(0, 19)}Z. Renew them`
        : 'refused the credentials. Check that it knows their account, and that they are not revoked',
  };
}

function seedIn(text: string, source: string): Uint8Array {
  const seed = Buffer.from(USER_SEED.exec(text)?.[0] ?? '');
  try {
    (nkeys as { fromSeed(seed: Uint8Array): unknown }).fromSeed(seed);
    return seed;
  } catch {
    throw transientError(
      'NATS_CREDENTIALS_INVALID',
      `No valid user seed is in the ${source}. A seed has 58 characters and starts with SU.`,
    );
  }
}

function pemOf(setting: string, content: Buffer): string {
  const text = content.toString().replace(/^\uFEFF/, '');
  if (setting === 'tlsKeyFile' || text.includes('-----BEGIN CERTIFICATE-----')) return text;
  try {
    return new X509Certificate(content).toString();
  } catch {
    throw transientError(
      'NATS_TLS_FILE_INVALID',
      `The file in "${setting}" holds no certificate. Give a PEM or DER file.`,
    );
  }
}

async function readSetting(setting: string, path: string): Promise<Buffer> {
  try {
    return await readFile(path);
  } catch (error) {
    const isContent = path.includes('-----') || USER_SEED.test(path);
    throw transientError(
      'NATS_FILE_UNREADABLE',
      `The file in "${setting}" cannot be read (${(error as NodeJS.ErrnoException).code}). ` +
        (isContent ? 'Give its path, not its content.' : `Check that Node-RED may read ${quote(path)}.`),
    );
  }
}
