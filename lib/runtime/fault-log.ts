import { PlantbusError } from '../core/errors';
import type { Log } from '../core/log';
import { defineCounter } from '../metrics/registry';
import type { Message, RedNode } from './red';

export const SUMMARY_INTERVAL_MS = 600_000;
/** Messages of one code differ by the value or tag that they name. Beyond this many, they are counted together. */
export const MAX_MESSAGES_PER_CODE = 10;

const faults = defineCounter('faults_total', 'Errors and warnings, logged or only counted.', ['node_type', 'code']);

interface Repeats {
  logged: Set<string>;
  unlogged: number;
  write(text: string): void;
}

/** Writes a fault once and counts its repeats, so that years of one fault do not fill a disk. */
export class FaultLog implements Log {
  private readonly byCode = new Map<string, Repeats>();
  private readonly writeError: RedNode['error'];
  private timer: NodeJS.Timeout | undefined;
  private owesRecovery = true;

  constructor(private readonly node: RedNode) {
    this.writeError = node.error.bind(node);
  }

  info(text: string): void {
    this.node.log(text);
  }

  warn(fault: PlantbusError): void {
    this.record(fault, (text) => this.node.warn(text));
  }

  error(fault: PlantbusError): void {
    this.record(fault, this.writeError);
  }

  /** Logs a recovery, unless the faults since the last one were only counted: a flapping link would fill the log. */
  recovered(text: string): void {
    if (this.owesRecovery) this.info(text);
    this.owesRecovery = false;
  }

  /**
   * `done(error)` ends in `node.error`, which offers the error to Catch nodes and logs each one that none takes. This
   * keeps the first step, and sends the second through the count.
   */
  interceptUncaught(): void {
    this.node.error = (error: unknown, msg?: Message) => {
      const flow = this.node._flow;
      if (!(error instanceof PlantbusError) || !msg || !flow?.handleError) this.writeError(error, msg);
      else if (flow.handleError(this.node, error, msg)) faults.add(1, this.node.type, error.code);
      else this.error(error);
    };
  }

  /** Writes the counts. A fault that has not repeated since the last summary is forgotten, and is news again. */
  summarize(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    for (const [code, repeats] of this.byCode) {
      if (repeats.unlogged === 0) this.byCode.delete(code);
      else repeats.write(`${code}: happened ${repeats.unlogged} more time${repeats.unlogged === 1 ? '' : 's'}.`);
      repeats.unlogged = 0;
    }
  }

  private record(fault: PlantbusError, write: (text: string) => void): void {
    faults.add(1, this.node.type, fault.code);
    const repeats = this.byCode.get(fault.code) ?? { logged: new Set<string>(), unlogged: 0, write };
    this.byCode.set(fault.code, repeats);
    if (repeats.logged.has(fault.message) || repeats.logged.size >= MAX_MESSAGES_PER_CODE) {
      repeats.unlogged++;
    } else {
      repeats.logged.add(fault.message);
      this.owesRecovery = true;
      write(fault.toString());
    }
    this.scheduleSummary();
  }

  private scheduleSummary(): void {
    this.timer ??= setTimeout(() => {
      this.summarize();
      if (this.byCode.size > 0) this.scheduleSummary();
    }, SUMMARY_INTERVAL_MS).unref();
  }
}
