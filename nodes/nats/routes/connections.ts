import { type OpenConnection, openConnections } from '../../../lib/core/connection';
import type { ConnectionReport, Overview } from '../../../lib/core/overview';
import { NatsConnection } from '../../../lib/nats/connection';
import { defineRoute } from '../../../lib/runtime/admin/route';
import { Namespace } from '../../../lib/uns/namespace';

/** Reads memory only, and asks no server. */
export const route = defineRoute({}, (): Overview => ({
  atMs: performance.now(),
  connections: [...openConnections].map(reportOn),
}));

function reportOn({ id, type, name, connection }: OpenConnection): ConnectionReport {
  const state = connection.state.current;
  const report: ConnectionReport = { id, type, name, state: state.kind, traffic: { ...connection.traffic } };
  if (state.kind === 'disconnected') report.error = { code: state.error.code, message: state.error.message };
  if (connection instanceof NatsConnection) {
    const { depth: outboxDepth, dropped: outboxDropped } = connection.outbox.current;
    const { hasJetStream } = connection;
    report.nats = { outboxDepth, outboxDropped, hasJetStream, namespaces: Namespace.namesOn(connection) };
  }
  return report;
}
