import { PlantbusError } from '../core/errors';
import { isRecord } from '../core/records';
import type { FailedNode, Outcome, Response } from './receipt';

/** The outcome that a flow chose. Behind a Catch node, `caught` is `msg.error`, and gives the reason. */
export function flowOutcome(kind: Outcome['kind'], node: FailedNode, caught: unknown, response?: Response): Outcome {
  if (kind === 'accept') return { kind, response };

  const transient = kind === 'retry';
  const { code, reason } = transient
    ? caughtReason(caught, 'FLOW_RETRY', 'The flow asked for this message to be sent again.')
    : caughtReason(caught, 'FLOW_REJECTED', 'The flow rejected this message.');
  return { kind, error: new PlantbusError(code, reason, { transient }), node, response };
}

/** The code and the reason in a `msg.error`, with the given ones for what it lacks. */
export function caughtReason(
  caught: unknown,
  defaultCode: string,
  defaultReason: string,
): { code: string; reason: string } {
  const { code: given, message }: Record<string, unknown> = isRecord(caught) ? caught : { message: caught };
  const code = typeof given === 'string' && given !== '' ? given : defaultCode;
  const hasMessage = typeof message === 'string' && message !== '';
  return { code, reason: hasMessage ? withoutPrefix(message, `${code}: `) : defaultReason };
}

function withoutPrefix(text: string, prefix: string): string {
  return text.startsWith(prefix) ? text.slice(prefix.length) : text;
}
