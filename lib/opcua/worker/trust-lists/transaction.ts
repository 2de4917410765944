/** Changes that wait for ApplyChanges. The server discards them with the session that made them (Part 12, 7.10.2). */
import { CallRequest, type CallResponse, makeNodeId, MethodIds, ObjectIds } from 'node-opcua';
import { PlantbusError } from '../../../core/errors';
import type { Effect } from '../../faults';
import type { ClientOptions } from '../../options';
import { hasStatus } from '../../status';
import type { Login } from '../connect/login';
import { firstOutput } from '../files/file-object';
import type { Job } from '../job';
import type { Session } from '../session';
import type { Lists } from './list-file';

interface Transaction {
  login: Login;
  /** By the NodeId of the trust list. */
  staged: Map<string, Partial<Lists>>;
  /** An earlier session ended with changes that were never applied, and nobody has been told. */
  hasLostChanges: boolean;
}

/** The options are one object for the life of a connection. */
const transactions = new WeakMap<ClientOptions, Transaction>();

export function stagedIn(session: Session, key: string): Partial<Lists> | undefined {
  return transactionOf(session).staged.get(key);
}

export function noteStaged(session: Session, key: string, lists: Partial<Lists>): void {
  transactionOf(session).staged.set(key, { ...stagedIn(session, key), ...lists });
}

export async function applyChanges(job: Job): Promise<void> {
  const transaction = transactionOf(job.session);
  if (transaction.hasLostChanges) {
    transaction.hasLostChanges = false;
    throw new PlantbusError(
      'OPCUA_TRUSTLIST_CHANGES_LOST',
      'The session ended before its changes were applied, so the server has discarded them. Make them again, then apply.',
    );
  }
  try {
    await callConfiguration(job, 'ApplyChanges', 'changes');
  } catch (error) {
    if (transaction.staged.size === 0 && hasStatus(error, 'BadNothingToDo')) return;
    // Otherwise the server has applied or discarded them.
    if (!(error instanceof PlantbusError && error.transient)) transaction.staged.clear();
    throw error;
  }
  transaction.staged.clear();
}

export async function callConfiguration(
  job: Job,
  method: 'ApplyChanges' | 'GetRejectedList',
  effect?: Effect,
): Promise<unknown> {
  const objectId = makeNodeId(ObjectIds.ServerConfiguration);
  const methodId = makeNodeId(MethodIds[`ServerConfiguration_${method}`]);
  const request = new CallRequest({ methodsToCall: [{ objectId, methodId, inputArguments: [] }] });
  return firstOutput(await job.send<CallResponse>(request, effect), method);
}

function transactionOf({ options, login }: Session): Transaction {
  const known = transactions.get(options);
  if (known?.login === login) return known;
  const hasLostChanges = known !== undefined && (known.hasLostChanges || known.staged.size > 0);
  const transaction = { login, staged: new Map<string, Partial<Lists>>(), hasLostChanges };
  transactions.set(options, transaction);
  return transaction;
}
