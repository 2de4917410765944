import { type PlantbusError, toPlantbusError } from '../../core/errors';
import { pause } from '../../core/time';
import { backoffDelay } from '../../delivery/backoff';

const BACKOFF = { initialDelayMs: 100, maxDelayMs: 3000, multiplier: 2, jitter: 0.2 };
const STABLE_AFTER_MS = 3000;

/** Starts the work again whenever it ends, until the signal aborts. It ends with its fault, unless that is routine. */
export async function keepTrying(
  signal: AbortSignal,
  work: () => Promise<PlantbusError | undefined>,
  onFault: (error: PlantbusError) => unknown,
): Promise<void> {
  for (let failures = 1; !signal.aborted; failures++) {
    const startedAt = performance.now();
    const error = await work().catch(toPlantbusError);
    if (error && !signal.aborted) onFault(error);
    if (performance.now() - startedAt > STABLE_AFTER_MS) failures = 1;
    await pause(backoffDelay(BACKOFF, failures), signal);
  }
}
