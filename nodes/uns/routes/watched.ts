import { PlantbusError, quote } from '../../../lib/core/errors';
import { API_TIMEOUT_MS } from '../../../lib/nats/link/jetstream-api';
import * as field from '../../../lib/settings/field';
import { Namespace } from '../../../lib/uns/namespace';
import type { Query } from '../../../lib/uns/query';
import { queryOn } from '../../../lib/uns/survey';
import { id, openNats } from '../../nats/routes/open';

export const path = field.text({ required: true, literal: true });
export const watched = { id, namespace: path };

/** A read-only user sees the namespaces that the flows use, and no other stream that the login could read. */
export async function watchedQuery(
  input: field.Values<typeof watched>,
  signal: AbortSignal,
): Promise<Query | undefined> {
  const connection = openNats(input.id);
  if (!Namespace.namesOn(connection).includes(input.namespace)) {
    throw new PlantbusError(
      'EDITOR_NAMESPACE_UNUSED',
      `No node uses the namespace ${quote(input.namespace)} on this connection. Deploy one that does.`,
    );
  }
  return queryOn(await connection.ready(API_TIMEOUT_MS), input.namespace, signal);
}
