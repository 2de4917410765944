import type { Exchange } from '../exchange';
import { RateLimiter } from '../rate-limiter';
import { Refusal } from '../refusal';
import { isSameSecret } from '../signature';

const WRONG_KEYS = { count: 20, windowMs: 60_000 };
const CHALLENGE = ['WWW-Authenticate', 'Bearer'];

/** Gives a check that throws unless a request has the key. An address that keeps guessing has to wait. */
export function adminKeyCheck(adminKey: string): (exchange: Exchange) => void {
  const key = Buffer.from(adminKey);
  const guesses = new RateLimiter(WRONG_KEYS);
  return (exchange) => {
    if (adminKey === '') {
      const detail =
        'The gateway has no admin key, so the dead-letter routes are closed. Set its adminKey to open them.';
      throw new Refusal('invalid_key', detail, CHALLENGE);
    }
    guesses.admit(exchange.clientAddress, 0);
    const bearer = /^bearer +(.+)$/i.exec(exchange.header('authorization') ?? '')?.[1];
    const offered = [exchange.header('x-dead-letter-key'), bearer].filter((each) => each !== undefined);
    if (offered.some((each) => isSameSecret(each, key))) return;
    if (offered.length > 0) guesses.admit(exchange.clientAddress);
    const detail = 'The admin key is missing or wrong. Send it in X-Dead-Letter-Key, or as a bearer token.';
    throw new Refusal('invalid_key', detail, CHALLENGE);
  };
}
