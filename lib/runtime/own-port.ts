/** Serves webhooks on Node-RED's own port. Express cannot remove a route, so one dispatcher serves a table. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import { PlantbusError } from '../core/errors';
import { EndpointTable, pathTaken } from '../webhook/endpoint-table';
import { Exchange } from '../webhook/exchange';
import { pathOf } from '../webhook/url-path';
import type { Red } from './red';

interface Request extends IncomingMessage {
  /** Follows the `trust proxy` option of `httpServerOptions`. */
  ip?: string;
  /** Express's parsers and `http in` leave a request alone that has this. */
  _body?: boolean;
}

type Middleware = (request: Request, response: ServerResponse, next: () => void) => void;

interface App {
  parent?: App;
  _router?: { stack: { handle: unknown }[] };
  use(middleware: Middleware): void;
}

interface RedWithHttp extends Red {
  httpNode: App;
  settings: Red['settings'] & { httpNodeRoot?: string | false; httpAdminRoot?: string | false };
}

/** Where the editor takes POST requests. A webhook there would get none, and would break Deploy. */
const ADMIN_PATH = /^(flows?|nodes|settings|auth\/(token|revoke)|(flows|library|inject|debug|projects)\/.+|projects)$/i;

const tables = new WeakMap<App, EndpointTable>();

/** The table that a webhook on this path belongs in. */
export function ownPortTable(runtime: Red, path: string): EndpointTable {
  const { httpNode, settings } = runtime as RedWithHttp;
  if (settings.httpNodeRoot === false) {
    throw new PlantbusError(
      'WEBHOOK_NO_PORT',
      'Node-RED serves no HTTP routes, since httpNodeRoot is false. Give this node a gateway, or give the plantbus command a PLANTBUS_HTTP_PORT.',
    );
  }
  const root = withoutLastSlash(settings.httpNodeRoot ?? '');
  if (settings.httpAdminRoot !== false) {
    const adminRoot = `${withoutLastSlash(settings.httpAdminRoot ?? '')}/`;
    const full = root + path;
    if (full.startsWith(adminRoot) && ADMIN_PATH.test(full.slice(adminRoot.length)))
      throw pathTaken(path, 'the editor');
  }
  const table = tables.get(httpNode) ?? install(httpNode, root);
  tables.set(httpNode, table);
  return table;
}

function withoutLastSlash(root: string): string {
  return root.replace(/\/$/, '');
}

function install(httpNode: App, root: string): EndpointTable {
  const table = new EndpointTable();

  // With the default roots, the editor's parsers would eat the body before `httpNode` sees the request. It stays unread
  // until the dispatcher has it, so that `httpNodeAuth` and the size limit come first.
  prepend(rootOf(httpNode), (request, _response, next) => {
    const path = request.method === 'POST' ? pathOf(request.url) : undefined;
    if (path?.startsWith(root) && table.get(path.slice(root.length) || '/')) request._body = true;
    next();
  });

  // Other methods pass on, so an `http in` node can answer a provider's GET handshake on the same path.
  httpNode.use((request, response, next) => {
    const endpoint = request.method === 'POST' ? table.get(pathOf(request.url)) : undefined;
    if (endpoint) endpoint.handle(new Exchange(request, response, request.ip ?? ''));
    else next();
  });
  return table;
}

function rootOf(app: App): App {
  return app.parent ? rootOf(app.parent) : app;
}

function prepend(app: App, middleware: Middleware): void {
  app.use(middleware);
  const stack = app._router?.stack ?? [];
  const index = stack.findIndex(({ handle }) => handle === middleware);
  if (index > 0) stack.unshift(...stack.splice(index, 1));
}
