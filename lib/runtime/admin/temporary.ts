/** Connections for settings that are not deployed. One lasts from request to request, since a login can take seconds. */
import { isDeepStrictEqual } from 'node:util';
import type { Connection } from '../../core/connection';
import { PlantbusError } from '../../core/errors';
import type { Log } from '../../core/log';
import type { Lease } from '../../core/shared-resource';
import type { Fields, Values } from '../../settings/field';
import { dataDirOf } from '../context';
import type { Red } from '../red';
import type { Reach } from './draft';

export const MAX_TEMPORARY = 8;
const IDLE_MS = 20_000;

/** Faults reach the user in the answer. */
const NO_LOG: Log = { info: () => undefined, warn: () => undefined, error: () => undefined };

interface Temporary {
  settings: unknown;
  connection: Connection;
  users: number;
  idleTimer?: NodeJS.Timeout;
}

/** By the type and id of the config node. */
const temporaries = new Map<string, Temporary>();

export function temporaryConnection<F extends Fields, C extends Connection>(
  RED: Red,
  reach: Reach<F, C>,
  id: string,
  settings: Values<F>,
): Lease<C> {
  const key = `${reach.config.type} ${id}`;
  let known = temporaries.get(key);
  if (!known || !isDeepStrictEqual(known.settings, settings)) {
    close(key);
    makeRoom();
    const connection = reach.openTemporary({ config: settings, dataDir: dataDirOf(RED), log: NO_LOG });
    temporaries.set(key, (known = { settings, connection, users: 0 }));
    // A small PLC may have no session to spare for the node that is about to start.
    RED.events.off('flows:stopping', closeTemporaries).on('flows:stopping', closeTemporaries);
  }
  const temporary = known;
  temporary.users++;
  clearTimeout(temporary.idleTimer);

  const release = (): void => {
    if (--temporary.users > 0 || temporaries.get(key) !== temporary) return;
    // Left open it would keep trying, and some servers lock an account after a few wrong passwords.
    if (temporary.connection.state.current.kind !== 'connected') close(key);
    else temporary.idleTimer = setTimeout(close, IDLE_MS, key).unref();
  };
  return { value: temporary.connection as C, release };
}

function makeRoom(): void {
  if (temporaries.size < MAX_TEMPORARY) return;
  const [idle] = [...temporaries].find(([, { users }]) => users === 0) ?? [];
  if (idle !== undefined) return close(idle);
  throw new PlantbusError('EDITOR_BUSY', `${MAX_TEMPORARY} undeployed connections are in use. Try again in a moment.`);
}

function close(key: string): void {
  const temporary = temporaries.get(key);
  temporaries.delete(key);
  clearTimeout(temporary?.idleTimer);
  temporary?.connection.close().catch(() => undefined);
}

export function closeTemporaries(): void {
  for (const key of [...temporaries.keys()]) close(key);
}
