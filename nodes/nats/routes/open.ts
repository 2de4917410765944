import { openConnections } from '../../../lib/core/connection';
import { NatsConnection } from '../../../lib/nats/connection';
import { notOpen } from '../../../lib/runtime/admin/route';
import * as field from '../../../lib/settings/field';

export const id = field.text({ required: true, literal: true });
export const letter = field.integer({ min: 1 });

/** It takes no lease, so that watching a connection never keeps it open. The built-in UNS server is found too. */
export function findOpenNats(wanted: string): NatsConnection | undefined {
  const { connection } = [...openConnections].findLast((open) => open.id === wanted) ?? {};
  return connection instanceof NatsConnection ? connection : undefined;
}

export function openNats(wanted: string): NatsConnection {
  const connection = findOpenNats(wanted);
  if (!connection) throw notOpen();
  return connection;
}
