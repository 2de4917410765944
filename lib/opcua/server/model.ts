/** Reads the JSON tree that describes an address space. It runs in the editor too. */
import { PlantbusError, quote } from '../../core/errors';
import { isRecord } from '../../core/records';
import { toFlag, toNumber } from '../../settings/scalars';
import { isAddress, looksLikeAddress } from '../address';

export const MAX_NODES = 250_000;
export const MAX_DEPTH = 50;
/** Part 3, 8.3. */
const MAX_NAME_LENGTH = 512;

interface Named {
  name: string;
  nodeId?: string;
  displayName?: string;
  description?: string;
}

export interface Typed {
  /** A data type's name or address. */
  type: string;
  /** 0 for one value. */
  dimensions: number;
}

export interface ContainerNode extends Named {
  kind: 'folder' | 'object';
  children: ModelNode[];
}

export interface VariableNode extends Named, Typed {
  kind: 'variable';
  value?: unknown;
  writable: boolean;
  historized: boolean;
  minimumSamplingIntervalMs: number;
  unit?: string;
  min?: number;
  max?: number;
}

export interface MethodArgument extends Typed {
  name: string;
  description?: string;
}

export interface MethodNode extends Named {
  kind: 'method';
  inputs: MethodArgument[];
  outputs: MethodArgument[];
}

export type ModelNode = ContainerNode | VariableNode | MethodNode;

const COMMON_KEYS = ['kind', 'name', 'nodeId', 'displayName', 'description'];
export const KEYS_BY_KIND = {
  folder: ['children'],
  object: ['children'],
  variable: ['type', 'value', 'writable', 'historized', 'minimumSamplingIntervalMs', 'unit', 'min', 'max'],
  method: ['inputs', 'outputs'],
};
/** A number is a Double: a variable that starts at 20 will be 20.5 later. */
const INFERRED_TYPES: Record<string, string> = { number: 'Double', boolean: 'Boolean', string: 'String' };

/** Takes a list of the nodes under Objects, or one such node. */
export function parseModel(model: unknown): ModelNode[] | 'demo' {
  if (model === undefined) return [];
  if (typeof model === 'string' && model.toLowerCase() === 'demo') return 'demo';
  if (!isRecord(model) && !Array.isArray(model)) throw modelError('The model', 'must be demo, or a JSON list of nodes');
  return new ModelReader().children(isRecord(model) ? [model] : model, []);
}

export function parseNode(given: Record<string, unknown>): ModelNode {
  return new ModelReader().node(given, []);
}

export function modelError(subject: string, problem: string): PlantbusError {
  return new PlantbusError('OPCUA_SERVER_MODEL_INVALID', `${subject} ${problem}.`);
}

class ModelReader {
  private count = 0;

  children(list: unknown[], path: string[]): ModelNode[] {
    if (path.length >= MAX_DEPTH) throw modelError('The model', `is more than ${MAX_DEPTH} levels deep. Flatten it`);
    const nodes = list.map((given) => this.node(given, path));
    refuseTwins(nodes, label(path));
    return nodes;
  }

  node(given: unknown, parentPath: string[]): ModelNode {
    if (++this.count > MAX_NODES) throw modelError('The model', `has more than ${MAX_NODES} nodes. Split it`);
    const name = nameOf(given, `A node under ${label(parentPath)}`);
    const path = [...parentPath, name];
    const entry = new Entry(given as Record<string, unknown>, () => `The node ${label(path)}`);
    const kind = entry.kind();
    entry.allowOnly([...COMMON_KEYS, ...KEYS_BY_KIND[kind]]);
    const nodeId = entry.text('nodeId');
    if (looksLikeAddress(nodeId) && (!isAddress(nodeId) || nodeId.startsWith('/'))) {
      throw entry.error('needs a nodeId such as s=Oven.Temp or i=7');
    }
    const named = { name, nodeId, displayName: entry.text('displayName'), description: entry.text('description') };
    if (kind === 'variable') return { kind, ...named, ...entry.variable() };
    if (kind === 'method')
      return { kind, ...named, inputs: entry.arguments('inputs'), outputs: entry.arguments('outputs') };
    return { kind, ...named, children: this.children(entry.list('children'), path) };
  }
}

/** One object of the tree. */
class Entry {
  constructor(
    private readonly given: Record<string, unknown>,
    private readonly subject: () => string,
  ) {}

  error(problem: string): PlantbusError {
    return modelError(this.subject(), problem);
  }

  kind(): ModelNode['kind'] {
    const has = (kind: ModelNode['kind']): boolean => KEYS_BY_KIND[kind].some((key) => this.given[key] !== undefined);
    const kind = this.text('kind') ?? (['folder', 'variable', 'method'] as const).find(has) ?? 'folder';
    if (Object.hasOwn(KEYS_BY_KIND, kind)) return kind as ModelNode['kind'];
    throw this.error('needs folder, object, variable or method as its kind');
  }

  /** A misspelt `writable` would otherwise go unnoticed until a client tries. */
  allowOnly(keys: string[]): void {
    const unknown = Object.keys(this.given).find((key) => !keys.includes(key));
    if (unknown !== undefined) throw this.error(`cannot have ${quote(unknown)}. It takes ${keys.join(', ')}`);
  }

  variable(): Omit<VariableNode, keyof Named | 'kind'> {
    const [min, max] = [this.number('min'), this.number('max')];
    if ((min === undefined) !== (max === undefined) || Number(min) > Number(max)) {
      throw this.error('needs both min and max, with min the lower');
    }
    const minimumSamplingIntervalMs = this.number('minimumSamplingIntervalMs') ?? 0;
    if (minimumSamplingIntervalMs < 0) throw this.error('needs 0 or more as its minimumSamplingIntervalMs');
    return {
      ...this.typed(),
      value: this.given.value,
      writable: this.flag('writable'),
      historized: this.flag('historized'),
      minimumSamplingIntervalMs,
      unit: this.text('unit'),
      min,
      max,
    };
  }

  arguments(key: string): MethodArgument[] {
    const list = this.list(key).map((given) => {
      const name = nameOf(given, `${this.subject()} has one of its ${key} that`);
      const entry = new Entry(
        given as Record<string, unknown>,
        () => `${this.subject()}, in its argument ${quote(name)},`,
      );
      entry.allowOnly(['name', 'type', 'description']);
      return { name, ...entry.typed(), description: entry.text('description') };
    });
    refuseTwins(list, `the ${key} of ${quote(String(this.given.name))}`);
    return list;
  }

  list(key: string): unknown[] {
    const value = this.given[key] ?? [];
    if (Array.isArray(value)) return value;
    throw this.error(`needs a list as its ${key}`);
  }

  text(key: string): string | undefined {
    const value = this.given[key] ?? '';
    if (typeof value === 'string') return value === '' ? undefined : value;
    throw this.error(`needs text as its ${key}`);
  }

  private typed(): Typed {
    let dimensions = 0;
    const type = this.text('type')?.replace(/(\[\]){1,8}$/, (brackets) => ((dimensions = brackets.length / 2), ''));
    if (type) return { type, dimensions };
    let cell = this.given.value;
    for (; Array.isArray(cell) && dimensions < 8; dimensions++) cell = cell[0];
    const inferred = INFERRED_TYPES[typeof cell];
    if (inferred) return { type: inferred, dimensions };
    throw this.error('needs a type, such as Double, Boolean or String[]');
  }

  private flag(key: string): boolean {
    const value = toFlag(this.given[key] ?? false);
    if (typeof value === 'boolean') return value;
    throw this.error(`needs true or false for ${key}`);
  }

  private number(key: string): number | undefined {
    const value = toNumber(this.given[key] ?? undefined);
    if (value === undefined || Number.isFinite(value)) return value as number | undefined;
    throw this.error(`needs a number as its ${key}`);
  }
}

function nameOf(given: unknown, subject: string): string {
  const name = isRecord(given) ? given.name : undefined;
  if (typeof name === 'string' && name.trim() !== '' && name.length <= MAX_NAME_LENGTH) return name;
  throw modelError(subject, `needs a name of 1 to ${MAX_NAME_LENGTH} characters`);
}

function refuseTwins(siblings: { name: string }[], place: string): void {
  const seen = new Set<string>();
  const twin = siblings.find(({ name }) => seen.has(name) || !seen.add(name));
  if (twin) throw modelError(`The name ${quote(twin.name)}`, `is used twice in ${place}. Rename one`);
}

function label(path: string[]): string {
  return path.length === 0 ? 'Objects' : quote(path.join('.'));
}
