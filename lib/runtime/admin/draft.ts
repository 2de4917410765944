/**
 * A config node as the editor holds it, deployed or not. The browser chooses the address, so whatever this machine
 * would add (a stored credential, a variable, a key file) is used only as it was deployed, for that same address.
 */
import { isDeepStrictEqual } from 'node:util';
import type { Connection } from '../../core/connection';
import { PlantbusError } from '../../core/errors';
import { type Field, type Fields, text, type Values } from '../../settings/field';
import { companionOf, type NodeConfig } from '../../settings/node-config';
import { normalizeFields } from '../../settings/normalize';
import type { VariableLookup } from '../../settings/variables';
import type { BaseContext, ConnectionType } from '../context';
import type { Host, Red } from '../red';
import { readSettings, variableLookup } from '../settings';
import { editorHost } from './editor-host';

/** How the editor reaches the server of one type of config node. */
export interface Reach<F extends Fields, C extends Connection> {
  config: NodeConfig<F>;
  type: ConnectionType<C, Values<F>>;
  /** The settings that say where it connects. */
  address: (keyof F & string)[];
  /** The settings that name a file with a secret or a key. */
  secretFiles: (keyof F & string)[];
  /** The settings that play no part in a temporary connection, such as the password of another kind of login. */
  unused(settings: Values<F>): (keyof F & string)[];
  openTemporary(context: Pick<BaseContext<Values<F>>, 'config' | 'dataDir' | 'log'>): C;
}

export interface Draft {
  id: string;
  settings: Record<string, unknown>;
  /** Those that the user has typed. One that is missing stands for what is stored. */
  credentials: Record<string, unknown>;
}

export interface ResolvedDraft<F extends Fields> {
  id: string;
  settings: Values<F>;
  /** The node is deployed with just these settings. */
  isDeployed: boolean;
}

const ONE_VARIABLE = /^\$\{[^}]*\}$/;
const SERVER_URL = /^(nats|tls|opc\.tcp):\/\//;

export function resolveDraft<F extends Fields>(RED: Red, reach: Reach<F, Connection>, draft: Draft): ResolvedDraft<F> {
  const { id } = draft;
  const host = editorHost(RED, id);
  const deployed = deployedSettings(host, reach, id);
  const credentials = { ...RED.nodes.getNode(id)?.credentials, ...draft.credentials };
  const { settings, error } = readSettings(host, reach.config, draft.settings, credentials);
  if (!error && isDeepStrictEqual(settings, deployed)) return { id, settings, isDeployed: true };

  const isAsDeployed = (name: string): boolean => !!deployed && isDeepStrictEqual(settings[name], deployed[name]);
  const isSameAddress = reach.address.every(isAsDeployed);
  const unused = reach.unused(settings);
  const lookUp = variableLookup(host);
  const blanks = normalizeFields(reach.config.fields, {}, { lookUp, problems: [], unset: new Map() });
  for (const [name, field] of Object.entries(reach.config.fields)) {
    if (unused.includes(name) || (isSameAddress && isAsDeployed(name))) continue;
    if (isDeepStrictEqual(settings[name], blanks[name])) continue;
    const isFromHere = reach.address.includes(name)
      ? !isAsDeployed(name) && mayRevealVariable(field, draft.settings[name], lookUp)
      : reach.secretFiles.includes(name) || isSuppliedHere(name, field, draft, lookUp);
    if (isFromHere) throw withheld(name);
  }
  // Problems come last, and only those of what has passed, since their text may quote a value.
  const cleared = Object.fromEntries(unused.flatMap((name) => [name, companionOf(name)]).map((name) => [name, '']));
  const used = readSettings(host, reach.config, { ...draft.settings, ...cleared }, { ...credentials, ...cleared });
  if (used.error) throw new PlantbusError(used.error.code, used.error.message.replace(/ and deploy again\.$/, '.'));
  return { id, settings: used.settings, isDeployed: false };
}

function deployedSettings<F extends Fields>(
  host: Host,
  { type }: Reach<F, Connection>,
  id: string,
): Values<F> | undefined {
  try {
    return type.settingsOf(host, id);
  } catch {
    // It is new, disabled, or was deployed with a bad setting.
    return undefined;
  }
}

function isSuppliedHere(name: string, field: Field, draft: Draft, lookUp: VariableLookup): boolean {
  if (field.kind === 'credential') {
    const typed = draft.credentials[name];
    return typeof typed !== 'string' || typed === '' || valuesUsedBy(text(), typed, lookUp).length > 0;
  }
  const canHoldSecret = ['text', 'list', 'json', 'group'].includes(field.kind);
  return canHoldSecret && valuesUsedBy(field, draft.settings[name], lookUp).length > 0;
}

/** A variable that holds a whole URL goes to that URL alone. Any other could end up in a host name or a path. */
function mayRevealVariable(field: Field, saved: unknown, lookUp: VariableLookup): boolean {
  const isWhole = [saved].flat().every((entry) => typeof entry === 'string' && ONE_VARIABLE.test(entry.trim()));
  return valuesUsedBy(field, saved, lookUp).some((value) => !isWhole || !SERVER_URL.test(value));
}

/** Watches the real reading of a setting, so that no way to spell a variable is overlooked. */
function valuesUsedBy(field: Field, saved: unknown, lookUp: VariableLookup): string[] {
  const used: string[] = [];
  const watch: VariableLookup = (name) => {
    const value = lookUp(name);
    if (value) used.push(value);
    return value;
  };
  normalizeFields({ field }, { field: saved }, { lookUp: watch, problems: [], unset: new Map() });
  return used;
}

function withheld(name: string): PlantbusError {
  return new PlantbusError(
    'EDITOR_SECRET_WITHHELD',
    `"${name}" comes from a stored credential, a variable or a file, and those go only to the address that they were deployed for. Enter its value in the connection, or deploy first.`,
  );
}
