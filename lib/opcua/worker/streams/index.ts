/** What `OpcuaClient.stream` can open. Each is `(context: StreamContext<Event>, request: Request) => OpenStream<Request>`. */
import { events } from '../events/events';
import { monitor } from '../monitor/monitor';
import type { StreamContext } from './stream';

export const streams = {
  events,
  monitor,
};

export type Streams = typeof streams;
export type StreamRequest<Name extends keyof Streams> = Parameters<Streams[Name]>[1];
export type StreamEvent<Name extends keyof Streams> =
  Parameters<Streams[Name]>[0] extends StreamContext<infer Event> ? Event : never;
