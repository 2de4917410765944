import type { PlantbusError } from './errors';

/** A node's log. A fault that repeats is written once and then counted, so these may be called on a hot path. */
export interface Log {
  info(text: string): void;
  warn(fault: PlantbusError): void;
  error(fault: PlantbusError): void;
}
