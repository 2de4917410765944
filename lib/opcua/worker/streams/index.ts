/** What `OpcuaClient.stream` can open. Each is `(context: StreamContext<Event>, request: Request) => OpenStream<Request>`. */
import { monitor } from '../monitor/monitor';
import type { StreamContext } from './stream';

export const streams = {
  monitor,
};

export type Streams = typeof streams;
export type StreamRequest<Name extends keyof Streams> = Parameters<Streams[Name]>[1];
export type StreamEvent<Name extends keyof Streams> =
  Parameters<Streams[Name]>[0] extends StreamContext<infer Event> ? Event : never;
