import { until } from '../../../lib/core/watched';
import type { OpcuaClient, OperationRequest, OperationResult } from '../../../lib/opcua/client';
import { notConnected } from '../../../lib/opcua/faults';
import type { Operations } from '../../../lib/opcua/worker/operations';
import type { RouteContext } from '../../../lib/runtime/admin/route';
import { opcuaReach } from './reach';

/** The worker may have to start, and a key to be generated. */
const FIRST_ATTEMPT_MS = 45_000;
/** A deployed connection that is down tries again within this, unless it was told to be slower. */
const NEXT_ATTEMPT_MS = 7000;

/** The request's connection, once it is up. Rejects with the cause of the first attempt that fails from now on. */
export async function connectedClient({ connect }: RouteContext<unknown>): Promise<OpcuaClient> {
  const client = connect(opcuaReach);
  const before = client.state.current;
  const timeoutMs = before.kind === 'connecting' ? FIRST_ATTEMPT_MS : NEXT_ATTEMPT_MS;
  await until(client.state, (state) => state.kind === 'connected' || state !== before, timeoutMs);
  const state = client.state.current;
  if (state.kind === 'connected') return client;
  throw state.kind === 'disconnected' ? state.error : notConnected();
}

export async function ask<Name extends keyof Operations>(
  context: RouteContext<unknown>,
  name: Name,
  request: OperationRequest<Name>,
): Promise<OperationResult<Name>> {
  const client = await connectedClient(context);
  return client.request(name, request, { timeoutMs: client.options.browseTimeoutMs, signal: context.signal });
}
