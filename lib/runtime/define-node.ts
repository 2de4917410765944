import { setMaxListeners } from 'node:events';
import { type PlantbusError, toPlantbusError } from '../core/errors';
import type { Fields, Values } from '../settings/field';
import type { NodeConfig } from '../settings/node-config';
import { CLOSE_BY_MS, closeWithin } from './closing';
import { type BaseContext, createContext } from './context';
import { UnusableConnection } from './define-connection';
import { FaultLog } from './fault-log';
import { type InputHandler, type InputPolicy, Inputs } from './inputs';
import type { NodeType } from './node-set';
import { type Host, NODE_NOT_STARTED, type Outputs, type SavedNode } from './red';
import { readSettings } from './settings';
import { Status } from './status';
import { whileDraining } from './stops';

export interface NodeContext<Settings> extends BaseContext<Settings> {
  status: Status;
  /** For a source, or for a node that sends more than its handler returns. */
  send: (outputs: Outputs) => void;
  /** Aborts when the node starts to close. */
  closing: AbortSignal;
}

export interface NodeBehaviour {
  onInput?: InputHandler;
  /** Runs after the inputs in progress have finished, and while the node's connections are still open. */
  close?: () => Promise<void> | void;
}

export type SetUp<Settings> = (context: NodeContext<Settings>) => NodeBehaviour;

/** Defines a flow node. `setUp` runs at deploy with valid settings; what it throws stops this node alone. */
export function defineNode<F extends Fields>(config: NodeConfig<F>, setUp: SetUp<Values<F>>): NodeType {
  return { config, start: (host, saved) => startNode(host, saved, config, setUp) };
}

function startNode<F extends Fields>(
  host: Host,
  saved: SavedNode,
  config: NodeConfig<F>,
  setUp: SetUp<Values<F>>,
): void {
  const { node } = host;
  const log = new FaultLog(node);
  const status = new Status(host);
  const closing = new AbortController();
  // Each message that waits for a retry listens to this.
  setMaxListeners(0, closing.signal);
  const { settings, error: settingsError } = readSettings(host, config, saved);
  const { context, releaseAll } = createContext(host, settings, log, (connection) => status.follow(connection));

  function start(): NodeBehaviour {
    if (settings.enabled === false) {
      status.show('idle', 'disabled');
      return { onInput: () => undefined };
    }
    try {
      if (settingsError) throw settingsError;
      return setUp({ ...context, status, send: (outputs) => node.send(outputs), closing: closing.signal });
    } catch (thrown) {
      return failToStart(toPlantbusError(thrown));
    }
  }

  function failToStart(error: PlantbusError): NodeBehaviour {
    status.unfollowAll();
    releaseAll();
    status.fault(error);
    if (!(error instanceof UnusableConnection)) log.error(error);
    host.RED.events.emit(NODE_NOT_STARTED);
    return { onInput: () => Promise.reject(error) };
  }

  const behaviour = start();
  const inputs = behaviour.onInput && new Inputs(node, status, policyOf(settings), behaviour.onInput);
  if (inputs) node.on('input', inputs.listener);
  log.interceptUncaught();

  async function close(): Promise<void> {
    const deadline = performance.now() + CLOSE_BY_MS.node;
    closing.abort();
    status.close();
    if (inputs) await whileDraining(inputs.drain(CLOSE_BY_MS.inputs));
    await closeWithin(deadline - performance.now(), log, () => behaviour.close?.());
    releaseAll();
    log.summarize();
  }

  node.on('close', (_removed, done) => void close().finally(done));
}

function policyOf(settings: Record<string, unknown>): InputPolicy {
  return {
    acknowledge: 'acknowledge' in settings ? settings.acknowledge === true : undefined,
    continueOnError: settings.onError === 'continue',
  };
}
