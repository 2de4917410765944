import type { ServerResponse } from 'node:http';
import { type Connection, openConnections } from '../../core/connection';
import { PlantbusError, toPlantbusError } from '../../core/errors';
import { isRecord } from '../../core/records';
import type { Lease } from '../../core/shared-resource';
import { checkSettings } from '../../settings/check';
import type { Fields, Values } from '../../settings/field';
import { describeProblem } from '../../settings/node-config';
import { type ConnectionType, dataDirOf } from '../context';
import type { Red } from '../red';
import { type Reach, type ResolvedDraft, resolveDraft } from './draft';
import { editorHost } from './editor-host';
import type { Access, AdminRequest } from './register';
import { temporaryConnection } from './temporary';

export const MAX_REQUEST_BYTES = 2 ** 20;

export interface RouteContext<Input> {
  input: Input;
  /** `<userDir>/plantbus` */
  dataDir: string;
  /** Aborts when the browser gives up. */
  signal: AbortSignal;
  /** The connection of a deployed config node, until the answer is sent. A `read` route gets it only if it is open. */
  use: <C extends Connection>(type: ConnectionType<C>, id: string) => C;
  /** The settings of the config node that the request's `connection` describes. For `write` routes. */
  draft: <F extends Fields>(reach: Reach<F, Connection>) => ResolvedDraft<F>;
  /** That node's deployed connection if its settings are unchanged, else a temporary one. For `write` routes. */
  connect: <F extends Fields, C extends Connection>(reach: Reach<F, C>) => C;
  RED: Red;
}

interface Call {
  RED: Red;
  access: Access;
  request: AdminRequest;
  response: ServerResponse;
}

export type Route = (call: Call) => Promise<void>;

/** The request is a JSON object with these fields. The answer is the handler's result, or `{error: {code, message}}`. */
export function defineRoute<F extends Fields>(fields: F, handle: (context: RouteContext<Values<F>>) => unknown): Route {
  return async (call) => {
    const leases: Lease<unknown>[] = [];
    try {
      const body = bodyOf(call.request);
      const result = await handle({ ...surroundings(call, body, leases), input: inputOf(fields, body) });
      answer(call.response, 200, result ?? {});
    } catch (thrown) {
      const { code, message } = toPlantbusError(thrown);
      // A server that is down is a finding, not a failure of this request, and browsers log every other status.
      answer(call.response, code === 'EDITOR_REQUEST_INVALID' ? 400 : 200, { error: { code, message } });
    } finally {
      for (const lease of leases) lease.release();
    }
  };
}

function surroundings(
  { RED, access, response }: Call,
  body: Record<string, unknown>,
  leases: Lease<unknown>[],
): Omit<RouteContext<unknown>, 'input'> {
  const gone = new AbortController();
  response.once('close', () => gone.abort());
  const hold = <C>(lease: Lease<C>): C => {
    leases.push(lease);
    return lease.value;
  };
  const use: RouteContext<unknown>['use'] = (type, id) => {
    if (access === 'read' && ![...openConnections].some((open) => open.id === id)) throw notOpen();
    return hold(type.acquire(editorHost(RED, id), id));
  };
  const draft: RouteContext<unknown>['draft'] = (reach) => {
    if (access === 'read') throw new Error('a route that dials needs write access');
    const { id, settings, credentials = {} } = isRecord(body.connection) ? body.connection : {};
    if (typeof id !== 'string' || !isRecord(settings) || !isRecord(credentials)) {
      throw invalid('"connection" must be an object with id, settings and credentials');
    }
    return resolveDraft(RED, reach, { id, settings, credentials });
  };
  const connect: RouteContext<unknown>['connect'] = (reach) => {
    const { id, settings, isDeployed } = draft(reach);
    return isDeployed ? use(reach.type, id) : hold(temporaryConnection(RED, reach, id, settings));
  };
  return { RED, dataDir: dataDirOf(RED), signal: gone.signal, use, draft, connect };
}

function bodyOf({ headers, body }: AdminRequest): Record<string, unknown> {
  // Any web page can make a browser post a form to an editor that has no login. It cannot make it post JSON.
  if (!/^application\/json\b/i.test(headers['content-type'] ?? '') || !isRecord(body)) {
    throw invalid('it must be a JSON object');
  }
  if (JSON.stringify(body).length > MAX_REQUEST_BYTES) throw invalid(`it is larger than ${MAX_REQUEST_BYTES} bytes`);
  return body;
}

/** No variable is ever looked up for a request, or an answer could show its value. */
function inputOf<F extends Fields>(fields: F, body: Record<string, unknown>): Values<F> {
  const { settings, problems } = checkSettings({ type: 'request', fields }, body, {
    lookUp: () => undefined,
    credentials: {},
  });
  if (problems[0]) throw invalid(describeProblem(problems[0]));
  return settings;
}

function answer(response: ServerResponse, status: number, body: unknown): void {
  const json = JSON.stringify(body);
  response.writeHead(status, { 'Content-Type': 'application/json; charset=utf-8', 'Cache-Control': 'no-store' });
  response.end(json);
}

function invalid(reason: string): PlantbusError {
  return new PlantbusError('EDITOR_REQUEST_INVALID', `The request is not valid: ${reason}.`);
}

export function notOpen(): PlantbusError {
  return new PlantbusError('EDITOR_NOT_CONNECTED', 'The connection is not open. Deploy a node that uses it.');
}
