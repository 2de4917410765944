import { PlantbusError } from '../core/errors';
import { isRecord } from '../core/records';
import type { FailedNode, Outcome, Response } from './receipt';

/** The outcome that a flow chose. Behind a Catch node, `caught` is `msg.error`, and gives the reason. */
export function flowOutcome(kind: Outcome['kind'], node: FailedNode, caught: unknown, response?: Response): Outcome {
  if (kind === 'accept') return { kind, response };

  const transient = kind === 'retry';
  const { code, message }: Record<string, unknown> = isRecord(caught) ? caught : { message: caught };
  const errorCode = typeof code === 'string' && code !== '' ? code : transient ? 'FLOW_RETRY' : 'FLOW_REJECTED';
  const reason =
    typeof message === 'string' && message !== ''
      ? withoutPrefix(message, `${errorCode}: `)
      : `The flow ${transient ? 'asked for this message to be sent again' : 'rejected this message'}.`;
  return { kind, error: new PlantbusError(errorCode, reason, { transient }), node, response };
}

function withoutPrefix(text: string, prefix: string): string {
  return text.startsWith(prefix) ? text.slice(prefix.length) : text;
}
