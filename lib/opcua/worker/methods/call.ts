import { type CallMethodResult, DataType, type Variant } from 'node-opcua';
import { quote, toPlantbusError } from '../../../core/errors';
import { setOwn } from '../../../core/records';
import { type ArgumentResult, callRemedy, categoryOf } from '../../call/status-info';
import { type Effect, type Fault, toFault } from '../../faults';
import { monotonicMs } from '../../protocol';
import { isBad, mayPass, StatusError } from '../../status';
import { Turns } from '../../turns';
import { nodeIdText } from '../address-space/node-ids';
import type { Job } from '../job';
import { statusName } from '../status-codes';
import { ArgumentError, encodeArguments } from './arguments';
import { invoke } from './invoke';
import * as methods from './signature';

/** Arguments that do not fit a signature older than this are checked against a new reading. */
const TRUSTED_MS = 1000;

export interface MethodCall extends methods.MethodAddress {
  /** An object by name, a list by position, or the one argument. */
  args: unknown;
}

export interface CallRequest extends MethodCall {
  effect: Exclude<Effect, 'none'>;
  /** Checks the arguments, and calls nothing. */
  isDryRun?: boolean;
}

export interface CallResult {
  outcome: 'done' | 'refused' | 'notSent';
  statusCode: string;
  /** By name, or a list if the arguments were one. */
  outputs?: unknown;
  argumentResults: ArgumentResult[];
  fault?: Fault;
}

interface Prepared extends methods.Method {
  signature: methods.Signature;
  inputs: Variant[];
}

const preparing = (): Turns => new Turns();

/** It rejects if the method was not reached, or with `OPCUA_OUTCOME_UNKNOWN`. */
export async function call(job: Job, request: CallRequest): Promise<CallResult> {
  let prepared: Prepared;
  try {
    // In turn, so that a Stop whose signature is known does not overtake a Start whose signature is being read.
    prepared = await job.within(job.session.cache(preparing).take(() => prepare(job, request)));
  } catch (error) {
    if (!(error instanceof ArgumentError)) throw error;
    const { statusCode, names } = error;
    const argumentResults = names.map((name) => ({ name, statusCode }));
    return { outcome: 'notSent', statusCode, argumentResults, fault: toFault(error) };
  }
  if (request.isDryRun) return { outcome: 'notSent', statusCode: 'Good', argumentResults: [] };

  const { objectId, methodId, inputs } = prepared;
  const result = await invoke(job, { objectId, methodId }, inputs, request.effect);
  const statusCode = statusName(result.statusCode);
  if (isBad(statusCode)) return refusal(job, request, prepared, result);
  try {
    return {
      outcome: 'done',
      statusCode,
      argumentResults: [],
      outputs: await outputsOf(job, request, prepared, result),
    };
  } catch (thrown) {
    const message = `The method ran, but its results cannot be decoded (${toPlantbusError(thrown).code}). Read its effect from the plant.`;
    const fault = toFault(new StatusError('OPCUA_RESULT_UNREADABLE', 'BadDecodingError', message));
    return { outcome: 'done', statusCode: 'BadDecodingError', argumentResults: [], fault };
  }
}

async function prepare(job: Job, request: CallRequest, mayLookAgain = true): Promise<Prepared> {
  const method = await methods.locateMethod(job, request);
  const signature = await methods.signatureOf(job, method.methodId);
  // Nothing is sent in a dry run, so the server gets no chance to say that it lacks the method.
  if (request.isDryRun && !signature.isListed && !Array.isArray(request.args))
    throw methods.noSuchMethod(method.methodId);
  try {
    return { ...method, signature, inputs: await encodeArguments(job, request.args, signature.inputs) };
  } catch (error) {
    if (!(error instanceof ArgumentError)) throw error;
    if (!signature.isListed) throw Array.isArray(request.args) ? error : methods.noSuchMethod(method.methodId);
    if (!mayLookAgain || monotonicMs() - signature.readAt < TRUSTED_MS) throw error;
    startAnew(job, request, method, signature);
    return prepare(job, request, false);
  }
}

function startAnew(job: Job, request: CallRequest, { methodId }: methods.Method, { inputs }: methods.Signature): void {
  methods.forgetMethod(job, request, methodId);
  if (inputs?.some(({ type }) => type.kind === 'structure')) job.session.codec.types.forget();
}

function refusal(job: Job, request: CallRequest, prepared: Prepared, result: CallMethodResult): CallResult {
  const statusCode = statusName(result.statusCode);
  const argumentResults = (result.inputArgumentResults ?? []).map((status, index) => ({
    name: prepared.signature.inputs?.[index]?.name ?? `Argument${index + 1}`,
    statusCode: statusName(status),
  }));
  if (['parameter', 'method'].includes(categoryOf(statusCode))) startAnew(job, request, prepared, prepared.signature);
  const bad = argumentResults
    .filter((each) => isBad(each.statusCode))
    .map((each) => `${each.name}: ${each.statusCode}`);
  const isUndescribed = statusCode === 'BadArgumentsMissing' && !prepared.signature.inputs;
  const remedy = isUndescribed ? 'It does not list them, so send a list of {dataType, value}.' : callRemedy(statusCode);
  const cause = `The server refused the method ${quote(nodeIdText(prepared.methodId))}: ${statusCode}`;
  const message = `${cause}${bad.length > 0 ? ` (${bad.join(', ')})` : ''}. ${remedy}`;
  const error = new StatusError('OPCUA_CALL_FAILED', statusCode, message, { transient: mayPass(statusCode) });
  return { outcome: 'refused', statusCode, argumentResults, fault: toFault(error) };
}

async function outputsOf(
  job: Job,
  request: CallRequest,
  prepared: Prepared,
  result: CallMethodResult,
): Promise<unknown> {
  const variants = result.outputArguments ?? [];
  const values = await job.session.codec.decode(job, variants);
  if (Array.isArray(request.args)) return values;
  let { outputs } = prepared.signature;
  if (outputs && outputs.length !== variants.length && variants.some(({ dataType }) => dataType !== DataType.Null)) {
    // By the old names, the values could be taken for what they are not.
    methods.forgetMethod(job, request, prepared.methodId);
    ({ outputs } = await methods.signatureOf(job, prepared.methodId));
  }
  const byName: Record<string, unknown> = {};
  const names = methods.uniqueNames(values.map((_, index) => outputs?.[index]?.name));
  names.forEach((name, index) => setOwn(byName, name, values[index]));
  return byName;
}
