import { checkSettings } from '../settings/check';
import { companionOf, type NodeConfig, type Problem } from '../settings/node-config';
import { withoutReserved } from './reserved-names';
import { Text } from './text';

/** A node as the editor holds it. */
export interface EditedNode extends Record<string, unknown> {
  id: string;
  type: string;
  /** Loaded when the dialog first opens. For a password the editor only learns `has_<name>`. */
  credentials?: Record<string, unknown>;
  _def: { set: { id: string }; defaults: object; credentials?: object };
}

/** What Node-RED puts in a password input whose value is stored on the server. */
export const STORED_PASSWORD = '__PWRD__';

/** Passes for any secret that the editor cannot see. */
const STAND_IN = 'x'.repeat(64);

export function textOf(node: EditedNode): Text {
  return new Text(node._def.set.id, node.type);
}

/** What a credential's input shows. */
export function shownCredential(node: EditedNode, name: string): string {
  const value = node.credentials?.[name];
  if (typeof value === 'string' && value !== '') return value;
  return node.credentials?.[`has_${name}`] ? STORED_PASSWORD : '';
}

/** Validates as the runtime will. `credentialOf` gives undefined for a credential that has not been loaded. */
export function problemsOf(
  config: NodeConfig,
  saved: Record<string, unknown>,
  credentialOf: (name: string) => string | undefined,
): Problem[] {
  const credentials: Record<string, string> = {};
  for (const [name, field] of Object.entries(config.fields)) {
    if (field.kind !== 'credential') continue;
    const value = credentialOf(name) ?? STORED_PASSWORD;
    const isUnseen = value === STORED_PASSWORD || value.includes('${') || (value === '' && saved[companionOf(name)]);
    credentials[name] = isUnseen ? STAND_IN : value;
  }
  return checkSettings(config, withoutReserved(config, saved), { credentials }).problems;
}
