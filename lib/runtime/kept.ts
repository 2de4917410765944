import { isDeepStrictEqual } from 'node:util';
import type { Host } from './red';
import { afterNextDeploy } from './shared-connection';
import { watchStops } from './stops';

/** For a deploy that never starts its flows, as when a node type is missing. */
const MAX_PARKED_MS = 60_000;

interface Closable {
  close(): Promise<void>;
}

export interface Holding<T> {
  value: T;
  /** For the node's close. */
  release(): Promise<void>;
}

/**
 * What a flow node has opened, kept through a partial deploy that restarts the node with the same settings. A "modified
 * flows" deploy does that to every node that is wired to a changed one.
 */
export class KeptThroughDeploys<Settings, T extends Closable> {
  private readonly parked = new Map<string, { settings: Settings; value: T; timer: NodeJS.Timeout }>();

  constructor(private readonly open: (settings: Settings) => T) {}

  take(host: Host, settings: Settings): Holding<T> {
    const { id } = host.node;
    const stop = watchStops(host);
    const parked = this.parked.get(id);
    const isUnchanged = parked && isDeepStrictEqual(parked.settings, settings);
    clearTimeout(parked?.timer);
    if (isUnchanged) this.parked.delete(id);
    else this.closeParked(id);
    const value = isUnchanged ? parked.value : this.open(settings);

    const release = async (): Promise<void> => {
      if (!stop.isPartial) return value.close();
      const close = (): void => this.closeParked(id);
      this.parked.set(id, { settings, value, timer: setTimeout(close, MAX_PARKED_MS).unref() });
      afterNextDeploy(host, close);
    };
    return { value, release };
  }

  private closeParked(id: string): void {
    const parked = this.parked.get(id);
    this.parked.delete(id);
    clearTimeout(parked?.timer);
    void parked?.value.close();
  }
}
