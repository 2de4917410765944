/** Reads which calls a message asks for. */
import { PlantbusError } from '../../core/errors';
import { isGiven, isRecord } from '../../core/records';
import * as field from '../../settings/field';
import { canonicalAddress, looksLikeAddress } from '../address';
import { timeoutMs } from '../fields';
import { checkedAddress } from '../message-address';
import { settingsIn } from '../message-settings';
import type { MethodCall } from '../worker/methods/call';

export const MAX_CALLS = 1000;

type Message = Record<string, unknown>;

export interface CallSettings {
  objectId: string;
  methodId: string;
  allowOverride: boolean;
  parallel: boolean;
  timeoutMs: number | undefined;
}

export interface PlannedCall extends MethodCall {
  timeoutMs: number | undefined;
}

export type CallPlan = { kind: 'one'; call: PlannedCall } | { kind: 'sequence' | 'parallel'; calls: PlannedCall[] };

export function planCalls(msg: Message, settings: CallSettings): CallPlan {
  const { calls } = msg;
  const chosen = (own: string, given: unknown): unknown =>
    own === '' || settings.allowOverride ? (given ?? own) : own;
  const timeout = timeoutIn(msg) ?? settings.timeoutMs;
  const objectId = chosen(settings.objectId, objectIn(msg));
  // The list stays on the message, and a later node with a method of its own, such as a fallback, must not run it again.
  if (!isGiven(calls) || (settings.methodId !== '' && !settings.allowOverride)) {
    const named = methodIn(msg) ?? [msg.nodeId].find(isGiven) ?? [msg.topic].find(looksLikeAddress);
    return { kind: 'one', call: planned(objectId, chosen(settings.methodId, named), msg.payload, timeout) };
  }
  if (!Array.isArray(calls) || calls.length === 0 || !calls.every(isRecord)) {
    throw invalid('msg.calls is not a list of calls. Give it as [{"methodId": "…", "payload": {}}].');
  }
  if (calls.length > MAX_CALLS) throw invalid(`msg.calls has more than ${MAX_CALLS} calls. Split it.`, true);
  const list = calls.map((entry, index) => {
    const args = entry.payload ?? entry.arguments ?? entry.inputArguments;
    const method = methodIn(entry) ?? settings.methodId;
    const call = planned(objectIn(entry) ?? objectId, method, args, timeoutIn(entry) ?? timeout);
    const isFixed = settings.objectId !== '' && !settings.allowOverride;
    if (isFixed && canonicalAddress(call.objectId) !== canonicalAddress(settings.objectId)) {
      throw invalid(
        `msg.calls[${index}] names another object than this node. Clear the node's object, or allow overrides.`,
      );
    }
    return call;
  });
  const { parallel = settings.parallel } = settingsIn(msg, { parallel: field.flag(false) });
  return { kind: parallel ? 'parallel' : 'sequence', calls: list };
}

function planned(objectId: unknown, methodId: unknown, args: unknown, timeoutMs: number | undefined): PlannedCall {
  if (!isGiven(methodId)) {
    throw new PlantbusError('OPCUA_ADDRESS_MISSING', 'No method is named. Set one in the node, or in methodId.');
  }
  return {
    objectId: isGiven(objectId) ? checkedAddress(objectId) : '',
    methodId: checkedAddress(methodId),
    args,
    timeoutMs,
  };
}

function objectIn({ objectId, objectNodeId }: Message): unknown {
  return [objectId, objectNodeId].find(isGiven);
}

function methodIn({ methodId, methodNodeId }: Message): unknown {
  return [methodId, methodNodeId].find(isGiven);
}

function timeoutIn(msg: Message): number | undefined {
  return settingsIn(msg, { timeout: timeoutMs }).timeout;
}

function invalid(message: string, tooLarge = false): PlantbusError {
  return new PlantbusError('OPCUA_MESSAGE_INVALID', message, { tooLarge });
}
