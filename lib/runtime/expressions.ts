import { isRecord } from '../core/records';
import { codeOf } from '../template/expression-syntax';
import { type Engine, Expressions } from '../template/expressions';
import type { Host, Message, RedNode } from './red';

interface Prepared {
  /** Node-RED sets this if it finds the word `msg`. It then evaluates against `{msg}`, where `payload` finds nothing. */
  _legacyMode: boolean;
}

interface JsonataUtil {
  prepareJSONataExpression(source: string, node: RedNode): Prepared;
  evaluateJSONataExpression(prepared: Prepared, msg: Message, done: (error: unknown, result?: unknown) => void): void;
}

const STARTS_AT_MSG = /(?<![\w.$])msg\b/;

/** A node's expressions, on Node-RED's own JSONata: `$flowContext`, `$globalContext` and `$env` are the node's. */
export function expressionsOf({ RED, node }: Host): Expressions {
  return new Expressions(engineOf(RED.util as unknown as JsonataUtil, node));
}

function engineOf(util: JsonataUtil, node: RedNode): Engine {
  return (source) => {
    // On its own first, so that a fault is reported in the user's text.
    util.prepareJSONataExpression(source, node);
    const mayStartAtMsg = STARTS_AT_MSG.test(codeOf(source));
    // Bound within the expression, since evaluations overlap and Node-RED takes no bindings for a single one.
    const bound = `($input := ${mayStartAtMsg ? 'msg' : '$'}; $trigger := $input; ${source})`;
    const prepared = Object.assign(util.prepareJSONataExpression(bound, node), { _legacyMode: false });
    // A copy, since the result may hold the root and goes into the message. The word `msg` may also be a field of the
    // data, as in `payload[msg = "jam"]`, so the root keeps its own members beside it.
    const rootOf = (msg: Message): Message => (mayStartAtMsg ? { ...msg, msg: { ...msg } } : { ...msg });
    return (msg) =>
      new Promise<{ error: unknown; result: unknown }>((resolve) =>
        util.evaluateJSONataExpression(prepared, rootOf(msg), (error, result) => resolve({ error, result })),
      ).then(({ error, result }) => plainResult(error, result));
  };
}

function plainResult(error: unknown, result: unknown): unknown {
  if (error) throw error as Error;
  if (isRecord(result) && (result._jsonata_function === true || result._jsonata_lambda === true)) {
    throw new Error('it gives a function instead of calling it');
  }
  // JSONata marks the lists that it makes with properties of its own.
  return Array.isArray(result) && 'sequence' in result ? [...(result as unknown[])] : result;
}
