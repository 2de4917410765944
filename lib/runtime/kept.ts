import { isDeepStrictEqual } from 'node:util';
import type { Host } from './red';
import { afterNextDeploy } from './shared-connection';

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
  private readonly parked = new Map<string, { settings: Settings; value: T }>();
  private isPartialDeploy = false;

  constructor(private readonly open: (settings: Settings) => T) {}

  take(host: Host, settings: Settings): Holding<T> {
    const { id } = host.node;
    host.RED.events.off('flows:stopping', this.noteDeploy).on('flows:stopping', this.noteDeploy);
    const parked = this.parked.get(id);
    const isUnchanged = parked && isDeepStrictEqual(parked.settings, settings);
    if (isUnchanged) this.parked.delete(id);
    else this.closeParked(id);
    const value = isUnchanged ? parked.value : this.open(settings);

    const release = async (): Promise<void> => {
      if (!this.isPartialDeploy) return value.close();
      this.parked.set(id, { settings, value });
      afterNextDeploy(host, () => this.closeParked(id));
    };
    return { value, release };
  }

  private closeParked(id: string): void {
    void this.parked.get(id)?.value.close();
    this.parked.delete(id);
  }

  /** A shutdown, and stopping the flows, count as full. */
  private readonly noteDeploy = ({ type }: { type: string }): void => {
    this.isPartialDeploy = type !== 'full';
  };
}
