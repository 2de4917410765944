/** The one parser of the ways to name a node. It runs in the editor too. */
import { PlantbusError, quote } from '../core/errors';

export interface NodeAddress {
  kind: 'node';
  /** An index, or a URI. */
  namespace: number | string;
  /** `i=7`, `s=Oven.Temp`, `g=…` or `b=…`, spelled in one way only. */
  identifier: string;
}

export interface PathStep {
  /** What stood before a colon: a namespace index or an alias, unless the server has a name that includes it. */
  qualifier?: string;
  name: string;
  /** It followed a dot, so it may also be the rest of the previous step's name. */
  afterDot: boolean;
}

export interface PathAddress {
  kind: 'path';
  /** From the Objects folder. */
  steps: PathStep[];
}

export type Address = NodeAddress | PathAddress;

/** Part 3, 8.2.4 allows identifiers of 4096 characters. The rest is room for a namespace URI. */
export const MAX_ADDRESS_LENGTH = 8192;

const WELL_KNOWN = new Map([
  ['RootFolder', 'i=84'],
  ['ObjectsFolder', 'i=85'],
  ['TypesFolder', 'i=86'],
  ['ViewsFolder', 'i=87'],
  ['Server', 'i=2253'],
]);
const UA_EXPERT_KINDS: Record<string, string> = { numeric: 'i', string: 's', guid: 'g', opaque: 'b' };

const NODE_ID = /^(?:svr=(\d+);)?(?:ns=(\d+);|nsu=(.+?);)??([isgb])=(.*)$/s;
const UA_EXPERT = /^NS(\d+)\|(Numeric|String|Guid|Opaque)\|(.*)$/is;
const ADDRESS_START = /^\s*(?:(?:svr|ns|nsu|[isgb])=|NS\d+\||\/.)/;
const GUID = /^\{?([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})\}?$/i;
const BASE64 = /^[A-Za-z0-9+/]+={0,2}$/;
const QUALIFIER = /^\w[\w-]*$/;

export function parseAddress(text: string): Address {
  const address = tryParse(text);
  if (typeof address !== 'string') return address;
  throw new PlantbusError(
    'OPCUA_ADDRESS_INVALID',
    `The address ${quote(text)} ${address}. Write it like ns=2;s=Oven.Temp, nsu=urn:acme:line;i=7 or /2:Oven/2:Temp.`,
  );
}

export function isAddress(text: unknown): text is string {
  return typeof text === 'string' && typeof tryParse(text) !== 'string';
}

/** True also for an address with a mistake in it, which deserves an error where other text is ignored. */
export function looksLikeAddress(text: unknown): text is string {
  return typeof text === 'string' && (ADDRESS_START.test(text) || WELL_KNOWN.has(text.trim()));
}

/** The text that parses to this address. Two spellings of one address give the same text. */
export function formatAddress(address: Address): string {
  if (address.kind === 'path') return address.steps.map(formatStep).join('');
  const { namespace, identifier } = address;
  if (typeof namespace === 'number') return namespace === 0 ? identifier : `ns=${namespace};${identifier}`;
  return `nsu=${namespace.replace(/[%;]/g, encodeURIComponent)};${identifier}`;
}

export function canonicalAddress(text: string): string {
  return formatAddress(parseAddress(text));
}

/** `&` takes the next character literally, as in Part 4, A.2. */
function formatStep({ qualifier, name, afterDot }: PathStep): string {
  return `${afterDot ? '.' : '/'}${qualifier === undefined ? '' : `${qualifier}:`}${name.replace(/[/.:&]/g, '&$&')}`;
}

/** Gives the address, or what is wrong with the text. */
function tryParse(input: string): Address | string {
  if (input.length > MAX_ADDRESS_LENGTH) return `is longer than ${MAX_ADDRESS_LENGTH} characters`;
  // Space at the end may belong to a string identifier or a browse name.
  const text = input.trimStart();
  if (text.startsWith('/')) return parsePath(text);
  const wellKnown = WELL_KNOWN.get(text.trimEnd());
  if (wellKnown) return { kind: 'node', namespace: 0, identifier: wellKnown };

  const [, shownIndex, shownKind, shownValue = ''] = UA_EXPERT.exec(text) ?? [];
  if (shownKind) return nodeAddress(Number(shownIndex), UA_EXPERT_KINDS[shownKind.toLowerCase()], shownValue);

  const [, server = '0', index = '0', uri, kind, value = ''] = NODE_ID.exec(text) ?? [];
  if (!kind) return text === '' ? 'is empty' : 'is no NodeId or browse path';
  if (Number(server) !== 0) return `is on another server (svr=${server}), which needs a connection of its own`;
  return nodeAddress(uri?.replace(/%(25|3B)/gi, decodeURIComponent) ?? Number(index), kind, value);
}

function nodeAddress(namespace: number | string, kind: string | undefined, value: string): Address | string {
  if (typeof namespace === 'number' && namespace > 0xffff) return 'has a namespace index above 65535';
  const address = (identifier: string): Address => ({ kind: 'node', namespace, identifier });
  const trimmed = value.trim();
  switch (kind) {
    case 'i':
      return /^\d+$/.test(trimmed) && Number(trimmed) <= 0xffffffff
        ? address(`i=${Number(trimmed)}`)
        : 'needs a whole number from 0 to 4294967295 after i=';
    case 'g': {
      const guid = GUID.exec(trimmed)?.[1];
      return guid ? address(`g=${guid.toUpperCase()}`) : 'needs a GUID after g=';
    }
    case 'b': {
      const digits = trimmed.replace(/={1,2}$/, '');
      return BASE64.test(trimmed) && digits.length % 4 !== 1
        ? address(`b=${btoa(atob(digits))}`)
        : 'needs base64 text after b=';
    }
    default:
      return value === '' ? 'has nothing after s=' : address(`s=${value}`);
  }
}

function parsePath(text: string): Address | string {
  const steps: PathStep[] = [];
  let step: PathStep = { name: '', afterDot: false };
  for (let at = 1; at < text.length; at++) {
    const character = text.charAt(at);
    if (character === '&' && /[/.:&<>#!]/.test(text.charAt(at + 1))) {
      step.name += text.charAt(++at);
    } else if (character === '/' || (character === '.' && step.name !== '' && /[^/.]/.test(text.charAt(at + 1)))) {
      steps.push(step);
      step = { name: '', afterDot: character === '.' };
    } else if (character === ':' && step.qualifier === undefined && QUALIFIER.test(step.name)) {
      step = { ...step, qualifier: step.name, name: '' };
    } else {
      step.name += character;
    }
  }
  const endsWithSlash = steps.length > 0 && step.name === '' && step.qualifier === undefined;
  if (!endsWithSlash) steps.push(step);
  return steps.some(({ name }) => name === '') ? 'has a step without a name' : { kind: 'path', steps };
}
