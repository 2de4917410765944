/** Runs the calls of `msg.calls`. */
import type { PlannedCall } from './call-message';
import type { Caller, CallOutput } from './caller';
import { CallError, type StatusInfo } from './status-info';

export interface ListResult extends Partial<CallOutput> {
  objectId: string;
  methodId: string;
  statusCode: string;
  statusInfo?: StatusInfo;
}

export interface ListSummary {
  /** One for each call that was tried. */
  results: ListResult[];
  error?: CallError;
}

type Settled = CallOutput | CallError;

export async function runList(
  caller: Caller,
  { kind, calls }: { kind: 'sequence' | 'parallel'; calls: PlannedCall[] },
  isIdempotent: boolean,
): Promise<ListSummary> {
  const describe = (error: CallError, index: number): string =>
    `Call ${index + 1} of ${calls.length}: ${error.message}`;
  // A mistake in the last step must not leave a machine half started.
  for (const [index, call] of calls.entries()) {
    const error = await caller.check(call).catch(asCallError);
    if (error) return { results: [], error: restated(error, describe(error, index), error.transient) };
  }

  const settled: Settled[] = [];
  if (kind === 'parallel') {
    settled.push(
      ...(await Promise.all(calls.map((call) => caller.call(call, { mayOvertake: true }).catch(asCallError)))),
    );
  } else {
    for (const call of calls) {
      if (settled.at(-1) instanceof CallError) break;
      settled.push(await caller.call(call).catch(asCallError));
    }
  }

  const results = settled.map((each, index): ListResult => {
    const { objectId, methodId } = calls[index] as PlannedCall;
    const outcome = each instanceof CallError ? { statusCode: each.info.statusCode, statusInfo: each.info } : each;
    return { objectId, methodId, ...outcome };
  });
  const errors = settled.filter((each) => each instanceof CallError);
  const worst = errors.find(({ info }) => info.outcome === 'unknown') ?? errors[0];
  if (!worst) return { results };
  const ran = settled.length - errors.length;
  // Sent again, the message would repeat the calls that have run.
  const transient = errors.every((error) => error.transient) && (ran === 0 || isIdempotent);
  const message =
    describe(worst, settled.indexOf(worst)) + (ran > 0 ? ` ${ran} of the calls ran: see msg.results.` : '');
  return { results, error: restated(worst, message, transient) };
}

function restated({ fault, info }: CallError, message: string, transient: boolean): CallError {
  return new CallError(fault, info.outcome, info.argumentResults, { message, transient });
}

function asCallError(thrown: unknown): CallError {
  if (thrown instanceof CallError) return thrown;
  throw thrown;
}
