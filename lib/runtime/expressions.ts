import { isRecord } from '../core/records';
import { codeOf } from '../template/expression-syntax';
import { type Engine, Expressions } from '../template/expressions';
import type { Host, Message, RedNode } from './red';

interface Prepared {
  /** Node-RED then evaluates against `{msg}`, so that `msg.payload` works and `payload` does not. */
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
    // Node-RED's own test also finds the word within a string.
    const startsAtMsg = STARTS_AT_MSG.test(codeOf(source));
    // Bound within the expression, since evaluations overlap and Node-RED takes no bindings for a single one.
    const bound = `($input := ${startsAtMsg ? 'msg' : '$'}; $trigger := $input; ${source})`;
    const prepared = Object.assign(util.prepareJSONataExpression(bound, node), { _legacyMode: startsAtMsg });
    return (msg) =>
      new Promise<{ error: unknown; result: unknown }>((resolve) =>
        util.evaluateJSONataExpression(prepared, msg, (error, result) => resolve({ error, result })),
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
