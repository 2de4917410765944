/** What `opcua-trustlist` asks of the worker. The dialog loads this too. */
import { PlantbusError, quote } from '../core/errors';
import { isRecord } from '../core/records';
import type { Effect } from './faults';
import { normalizeThumbprint } from './pki/thumbprint';

/** That of the DefaultApplicationGroup, which decides what clients may connect. */
export const DEFAULT_TRUST_LIST = 'i=12642';
export const ACTIONS = ['read', 'add', 'remove', 'replace', 'apply', 'rejected'] as const;
/** In the order of their bits in TrustListMasks (Part 12, 7.8.2). */
export const LISTS = ['trustedCertificates', 'trustedCrls', 'issuerCertificates', 'issuerCrls'] as const;

export type Action = (typeof ACTIONS)[number];
export type ListName = (typeof LISTS)[number];
export type Store = 'trusted' | 'issuer';

export const EFFECTS: Record<Action, Effect> = {
  read: 'none',
  add: 'idempotent',
  remove: 'idempotent',
  replace: 'idempotent',
  apply: 'changes',
  rejected: 'none',
};

export interface TrustListSettings {
  action: Action;
  nodeId: string;
  store: Store;
  /** None stands for all, or in `replace` for those that the payload has. */
  lists: ListName[];
  allowLockout: boolean;
}

export interface TrustListRequest extends TrustListSettings {
  payload: unknown;
  thumbprint: string;
}

export function trustListRequest(msg: Record<string, unknown>, settings: TrustListSettings): TrustListRequest {
  const { action, nodeId, store, lists, allowLockout } = settings;
  return {
    ...{ action, nodeId: nodeId || DEFAULT_TRUST_LIST, store, lists, allowLockout },
    payload: action === 'add' || action === 'replace' ? msg.payload : undefined,
    thumbprint: action === 'remove' ? thumbprintIn(msg.thumbprint ?? msg.payload) : '',
  };
}

function thumbprintIn(value: unknown): string {
  const text = isRecord(value) ? value.thumbprint : value;
  const thumbprint = typeof text === 'string' ? normalizeThumbprint(text) : '';
  if (/^[0-9A-F]{40}$/.test(thumbprint)) return thumbprint;
  // Other text is not shown, as it could be a key that was wired to the wrong node.
  const given = /^[0-9A-F]+$/.test(thumbprint) ? `${quote(thumbprint, 64)} is not a` : 'The message has no';
  throw new PlantbusError(
    'OPCUA_TRUSTLIST_INPUT_INVALID',
    `${given} SHA-1 thumbprint. Put its 40 hexadecimal digits in msg.payload or msg.thumbprint.`,
  );
}
