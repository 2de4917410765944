import { type Connection, type ConnectionState, openConnections } from '../core/connection';
import { type Lease, SharedResource } from '../core/shared-resource';
import { CLOSE_BY_MS, closeWithin } from './closing';
import { type BaseContext, createContext } from './context';
import { FaultLog } from './fault-log';
import type { Host } from './red';

/** How long an unused connection stays open when no deploy finishes, as after the editor has browsed with it. */
const LINGER_MS = 20_000;

interface Opened<C> {
  connection: C;
  dispose(): void;
}

/** The connection of one config node: opened by its first user, kept through a partial deploy, closed after the last. */
export class SharedConnection<Settings, C extends Connection> {
  private readonly log: FaultLog;
  private readonly resource: SharedResource<Opened<C>>;
  private lingering: NodeJS.Timeout | undefined;
  private closeDeadline: number | undefined;

  constructor(
    private readonly host: Host,
    readonly settings: Settings,
    private readonly open: (context: BaseContext<Settings>) => C,
  ) {
    this.log = new FaultLog(host.node);
    this.resource = new SharedResource({
      open: () => this.openConnection(),
      close: (opened) => this.closeConnection(opened),
      onUnused: () => this.linger(),
    });
  }

  acquire(): Lease<C> {
    const lease = this.resource.acquire();
    this.stopLingering();
    return { value: lease.value.connection, release: () => lease.release() };
  }

  /** Node-RED closes a config node while its users still drain, so this waits for them. */
  async close(): Promise<void> {
    this.closeDeadline = performance.now() + CLOSE_BY_MS.connection;
    this.stopLingering();
    await this.resource.close(CLOSE_BY_MS.users);
  }

  private openConnection(): Opened<C> {
    const { context, releaseAll } = createContext(this.host, this.settings, this.log);
    try {
      const connection = this.open(context);
      const entry = { id: context.id, type: this.host.node.type, name: context.name, connection };
      openConnections.add(entry);
      const unsubscribe = connection.state.subscribe((state) => this.logState(state));
      const dispose = (): void => {
        unsubscribe();
        openConnections.delete(entry);
        releaseAll();
      };
      return { connection, dispose };
    } catch (error) {
      releaseAll();
      throw error;
    }
  }

  private async closeConnection(opened: Opened<C>): Promise<void> {
    const timeLeft = this.closeDeadline === undefined ? CLOSE_BY_MS.connection : this.closeDeadline - performance.now();
    await closeWithin(timeLeft, this.log, () => opened.connection.close());
    opened.dispose();
    this.log.summarize();
  }

  private logState(state: ConnectionState): void {
    if (state.kind === 'disconnected') this.log.warn(state.error);
    else if (state.kind === 'connected') this.log.recovered('Connected.');
  }

  /** A partial deploy closes a user before it starts its successor, so the verdict waits until the flows have started. */
  private linger(): void {
    if (this.closeDeadline !== undefined) return;
    this.lingering = setTimeout(this.closeIfUnused, LINGER_MS).unref();
    afterNextDeploy(this.host, this.closeIfUnused);
  }

  private stopLingering(): void {
    clearTimeout(this.lingering);
    waitingForDeploy.delete(this.closeIfUnused);
  }

  private readonly closeIfUnused = (): void => {
    this.stopLingering();
    this.resource.closeIfUnused();
  };
}

const waitingForDeploy = new Set<() => void>();

function runWaiting(): void {
  const actions = [...waitingForDeploy];
  waitingForDeploy.clear();
  for (const action of actions) action();
}

/** One listener serves all connections, since Node.js warns of a leak from the eleventh. */
export function afterNextDeploy({ RED }: Host, action: () => void): void {
  waitingForDeploy.add(action);
  RED.events.off('flows:started', runWaiting).once('flows:started', runWaiting);
}
