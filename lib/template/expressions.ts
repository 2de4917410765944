/** Compiles the fields of a node that may hold `{{ expressions }}`, and evaluates them for each message. */
import { messageOf, PlantbusError, quote, transientError } from '../core/errors';
import { ExactNumber } from '../core/json';
import { isRecord, setOwn } from '../core/records';
import { BARE_MARK, jsonataMessage, parseWith, type Shape, TEXT_MARK } from './expression-syntax';
import { NEEDS_JSONATA, plainPathReader } from './plain-path';
import { scalarText, valueText } from './values';

type Message = Record<string, unknown>;

/** Compiles JSONata, and throws if it is broken. */
export type Engine = (source: string) => (msg: Message) => Promise<unknown>;
/** The value of each of a node's expressions for one message. */
export type Results = readonly unknown[];
export type Read<T = unknown> = (results: Results) => T;

export interface FieldOptions {
  /** An expression within text must give text, a number or a boolean. Otherwise a missing value is empty text. */
  isStrict?: boolean;
}

export class Expressions {
  private readonly evaluators: ((msg: Message) => unknown)[] = [];
  private waiting = 0;
  private lastTurn: Promise<unknown> | undefined;

  constructor(private readonly engine: Engine) {}

  compile(field: string, shape: Shape, { isStrict = false }: FieldOptions = {}): Read {
    if (shape.kind === 'expression') return this.add(field, shape.source);
    if (shape.kind === 'json') {
      const reads = shape.sources.map((source) => this.add(field, source));
      return compileTree(shape.tree, reads);
    }
    return joined(
      shape.pieces.map((piece) => {
        if (typeof piece === 'string') return () => piece;
        const read = this.add(field, piece.source);
        return isStrict ? (results) => scalarText(read(results)) ?? noText(field, piece.source) : read;
      }),
    );
  }

  /**
   * Calls `use` with the results: at once if they are plain paths, and in any case in the order of the messages, although
   * JSONata takes longer for some than for others. It also waits for `gate`, which must not reject.
   */
  run<T>(msg: Message, use: (results: Results) => T | Promise<T>, gate?: Promise<unknown>): T | Promise<T> {
    const results: unknown[] = [];
    let isReady = true;
    for (const evaluate of this.evaluators) {
      const result = evaluate(msg);
      if (result instanceof Promise) isReady = false;
      results.push(result);
    }
    if (isReady && !gate && this.waiting === 0) return use(results);

    this.waiting++;
    const evaluated = Promise.all(results);
    const turn = Promise.allSettled([evaluated, gate, this.lastTurn]).then(() => evaluated);
    const used = turn.then(use);
    this.lastTurn = turn.then(this.endTurn, this.endTurn);
    return used;
  }

  private readonly endTurn = (): void => {
    this.waiting--;
  };

  private add(field: string, source: string): Read {
    const inFull = this.compileJsonata(field, source);
    const readPath = plainPathReader(source);
    const position = this.evaluators.length;
    this.evaluators.push((msg) => {
      const value = readPath ? readPath(msg) : NEEDS_JSONATA;
      return value === NEEDS_JSONATA ? inFull(msg) : value;
    });
    return (results) => results[position];
  }

  private compileJsonata(field: string, source: string): (msg: Message) => Promise<unknown> {
    const fail = (thrown: unknown): never => {
      throw new PlantbusError(
        'EXPRESSION_FAILED',
        `The expression in "${field}" failed (${jsonataMessage(thrown)}). Check ${quote(source, 60)} against the message.`,
      );
    };
    try {
      const evaluate = parseWith(this.engine, source);
      return (msg) => evaluate(msg).catch(fail);
    } catch (error) {
      const message = `The setting "${field}" is not valid: ${messageOf(error)}. Correct the node and deploy again.`;
      throw transientError('SETTING_INVALID', message);
    }
  }
}

function noText(field: string, source: string): never {
  throw new PlantbusError(
    'EXPRESSION_NO_TEXT',
    `The expression in "${field}" gave no text or number. Check ${quote(source, 60)} against the message.`,
  );
}

function joined(parts: Read[]): Read<string> {
  return (results) => {
    let text = '';
    for (const part of parts) text += valueText(part(results));
    return text;
  };
}

/** Values are put into the parsed template and never into its text, so nothing that they hold can break it. */
function compileTree(tree: unknown, reads: Read[]): Read {
  if (typeof tree === 'string') {
    const bare = reads[Number(BARE_MARK.exec(tree)?.[1])];
    if (bare) return (results) => bare(results) ?? null;
    return joined(
      tree.split(TEXT_MARK).map((part, index) => (index % 2 ? reads[Number(part)] : undefined) ?? (() => part)),
    );
  }
  if (Array.isArray(tree)) {
    const elements = tree.map((element) => compileTree(element, reads));
    return (results) => elements.map((element) => element(results));
  }
  if (!isRecord(tree) || tree instanceof ExactNumber) return () => tree;
  const members = Object.entries(tree).map(([name, value]) => ({
    name: compileTree(name, reads),
    value: compileTree(value, reads),
  }));
  return (results) => {
    const record = {};
    for (const { name, value } of members) setOwn(record, valueText(name(results)), value(results));
    return record;
  };
}
