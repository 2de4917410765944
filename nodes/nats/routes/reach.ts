import type { Connection } from '../../../lib/core/connection';
import { PlantbusError } from '../../../lib/core/errors';
import { Link } from '../../../lib/nats/link/link';
import type { Session } from '../../../lib/nats/link/session';
import type { Reach } from '../../../lib/runtime/admin/draft';
import { natsConnectionConfig } from '../nats-connection/config';
import { natsConnection } from '../nats-connection/node';

type Settings = typeof natsConnectionConfig.fields;

/** What a deployed connection shares with a temporary one, which has no outbox and creates no stream. */
export interface EditorLink extends Connection {
  ready(timeoutMs: number): Promise<Session>;
}

const LOGINS = {
  userpass: ['username', 'password'],
  token: ['token'],
  nkey: ['nkeySeed'],
  creds: ['creds', 'credsFile'],
} as const;

const NOT_FOR_DIALLING = ['streams', 'deadLetterStream', 'deadLetterPrefix', 'description', 'labels'] as const;

export const natsReach: Reach<Settings, EditorLink> = {
  config: natsConnectionConfig,
  type: natsConnection,
  address: ['mode', 'servers'],
  secretFiles: ['credsFile', 'tlsKeyFile'],
  unused: ({ mode, auth }) => [
    ...NOT_FOR_DIALLING,
    ...Object.entries(LOGINS).flatMap(([login, names]) =>
      login === (mode === 'embedded' ? 'token' : auth) ? [] : names,
    ),
  ],
  openTemporary({ config }) {
    if (config.mode === 'embedded') throw embeddedNotDeployed();
    return new Link(config, { beforeDial: () => undefined, prepare: () => Promise.resolve() });
  },
};

function embeddedNotDeployed(): PlantbusError {
  return new PlantbusError(
    'EDITOR_NOT_DEPLOYED',
    'The embedded server starts with these settings at deploy. Deploy first.',
  );
}
