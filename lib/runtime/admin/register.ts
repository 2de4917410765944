/** The admin routes behind the editor's widgets. Only this file is loaded before a route is first called. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import { createRequire } from 'node:module';
import { basename, join } from 'node:path';
import type { Red } from '../red';
import type { Route } from './route';

/** `write` is for a route that dials an address, or changes trust or data. */
export type Access = 'read' | 'write';

/** By name. `test` is served at `POST plantbus/<family>/test`, by the `route` in `nodes/<family>/routes/test.ts`. */
export type Routes = Record<string, Access>;

export interface AdminRequest extends IncomingMessage {
  body?: unknown;
}

type Middleware = (request: AdminRequest, response: ServerResponse, next: (error?: unknown) => void) => void;

interface RedWithAdmin extends Red {
  httpAdmin: { post(path: string, ...handlers: Middleware[]): void };
  auth: { needsPermission(permission: string): Middleware };
}

const load = createRequire(__filename);

export function registerRoutes(runtime: Red, folder: string, routes: Routes): void {
  const { httpAdmin, auth } = runtime as RedWithAdmin;
  for (const [name, access] of Object.entries(routes)) {
    httpAdmin.post(
      `/plantbus/${basename(folder)}/${name}`,
      auth.needsPermission(`plantbus.${access}`),
      (request, response, next) => {
        const { route } = load(join(folder, 'routes', name)) as { route: Route };
        route({ RED: runtime, access, request, response }).catch(next);
      },
    );
  }
}
