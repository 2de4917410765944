/** Calls the admin routes of `lib/runtime/admin/`. */
import { PlantbusError } from '../core/errors';
import { isRecord } from '../core/records';
import { type EditedNode, STORED_PASSWORD } from './edited-node';
import type { Form } from './form';
import type { Text } from './text';

/** A config node as the editor holds it, for a request's `connection`. */
export interface ConnectionDraft {
  id: string;
  settings: Record<string, unknown>;
  credentials: Record<string, string>;
}

/** `route` is like `nats/test`. Rejects with a `PlantbusError`, whose message must be shown as text. */
export function callRoute<Result>(text: Text, route: string, input: object = {}): Promise<Result> {
  return new Promise((resolve, reject) => {
    const fail = (body: unknown, status: number): void => {
      const { code, message } = isRecord(body) && isRecord(body.error) ? body.error : {};
      if (typeof code === 'string' && typeof message === 'string') reject(new PlantbusError(code, message));
      else if (status === 401) reject(new PlantbusError('EDITOR_FORBIDDEN', text.root.get('call.forbidden')));
      else reject(new PlantbusError('EDITOR_UNANSWERED', text.root.get('call.unanswered', { status })));
    };
    // The editor adds its token only to jQuery's calls to relative URLs.
    void $.ajax({
      url: `plantbus/${route}`,
      method: 'POST',
      contentType: 'application/json',
      data: JSON.stringify(input),
      success: (body: unknown) => (isRecord(body) && 'error' in body ? fail(body, 200) : resolve(body as Result)),
      error: (response) => fail(response.responseJSON, response.status),
    });
  });
}

export function mayWrite(): boolean {
  return RED.user.hasPermission('plantbus.write');
}

/** The config node whose dialog this is, with what has been typed so far. */
export function draftOfForm(form: Form): ConnectionDraft {
  return draftOf(form.node, form.values(), (name) => form.credential(name));
}

/** The config node with this id as it was last saved in the editor. Undefined if there is none. */
export function draftOfNode(id: unknown): ConnectionDraft | undefined {
  const node = RED.nodes.node(String(id)) as EditedNode | undefined;
  return (
    node &&
    draftOf(node, node, (name) => {
      const { [name]: typed, [`has_${name}`]: isSet } = node.credentials ?? {};
      return isSet === false ? '' : typed;
    })
  );
}

function draftOf(
  { id, _def }: EditedNode,
  values: Record<string, unknown>,
  credentialOf: (name: string) => unknown,
): ConnectionDraft {
  const typed = Object.keys(_def.credentials ?? {}).flatMap((name): [string, string][] => {
    const value = credentialOf(name);
    return typeof value === 'string' && value !== STORED_PASSWORD ? [[name, value]] : [];
  });
  const settings = Object.keys(_def.defaults).map((name): [string, unknown] => [name, values[name]]);
  return { id, settings: Object.fromEntries(settings), credentials: Object.fromEntries(typed) };
}
