import type { Session } from '../nats/link/session';
import type { StreamInfo } from '../nats/read/covering-stream';

/** What a read of the namespace works with. The signal aborts when its time is up. */
export interface Query {
  session: Session;
  stream: StreamInfo;
  signal: AbortSignal;
}
