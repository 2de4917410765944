/** What the stop or deploy that is under way does to the flows. */
import type { Host, Red } from './red';

interface Stopping {
  type: 'full' | 'flows' | 'nodes';
  diff: Record<'changed' | 'removed' | 'linked' | 'rewired', string[]>;
}

export interface Stop {
  /** A shutdown, and stopping the flows, count as full. */
  isPartial: boolean;
  /** Nodes that a stopped node's messages can reach may go on running. */
  sparesReceivers: boolean;
}

const stops = new WeakMap<Red['events'], Stop>();
const draining = new Set<Promise<boolean>>();

/** For a node's start. What it gives holds once the node closes. */
export function watchStops({ RED }: Host): Readonly<Stop> {
  const known = stops.get(RED.events);
  if (known) return known;
  const stop = { isPartial: false, sparesReceivers: false };
  // A "modified flows" deploy follows wires, but not links.
  const isLink = (id: string): boolean => RED.nodes.getNode(id)?.type.startsWith('link ') === true;
  RED.events.on('flows:stopping', ({ type, diff: { changed, removed, linked, rewired } }: Stopping) => {
    stop.isPartial = type !== 'full';
    stop.sparesReceivers =
      type === 'nodes' || (type === 'flows' && [changed, removed, linked, rewired].flat().some(isLink));
  });
  stops.set(RED.events, stop);
  return stop;
}

/** Takes a closing node's wait for its inputs in progress, which tells whether they finished in time. */
export async function whileDraining(drained: Promise<boolean>): Promise<void> {
  draining.add(drained);
  await drained;
  draining.delete(drained);
}

/** For a source's close. True as soon as no node is left that could settle one of its receipts, and false if one may be. */
export async function areReceiptsStranded(stop: Readonly<Stop>): Promise<boolean> {
  if (stop.sparesReceivers) return false;
  // Node-RED starts to close all nodes in one synchronous pass.
  await Promise.resolve();
  return (await Promise.all(draining)).every(Boolean);
}
