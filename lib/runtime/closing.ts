import { PlantbusError, toPlantbusError } from '../core/errors';
import type { Log } from '../core/log';
import { withDeadline } from '../core/time';

/** Node-RED gives all nodes the same 15 s to close, so the steps share that time. Each is counted from its start. */
export const CLOSE_BY_MS = { inputs: 6000, node: 11_000, users: 11_500, connection: 14_500 } as const;

/** Waits for a close that may hang or fail. Either is logged, and neither stops the steps that follow. */
export async function closeWithin(timeoutMs: number, log: Log, close: () => Promise<void> | void): Promise<void> {
  try {
    await withDeadline(
      Promise.resolve(close()),
      timeoutMs,
      () =>
        new PlantbusError('CLOSE_TIMEOUT', 'Closing took too long and was cut short. Check that the server answers.'),
    );
  } catch (error) {
    log.warn(toPlantbusError(error));
  }
}
