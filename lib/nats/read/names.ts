import { callApi } from '../link/jetstream-api';
import type { Session } from '../link/session';
import { listSubjects, type StreamInfo } from './covering-stream';

const MAX_SUBJECTS = 10_000;
/** Key-value buckets, object stores and the MQTT port keep their data under `$`. */
const isUsers = (subject: string): boolean => !subject.startsWith('$');

/** For completion: the streams, the patterns that they take, and the stored subjects of as many as fit, smallest first. */
export async function namesOnServer(session: Session): Promise<{ streams: string[]; subjects: string[] }> {
  const listed = (await callApi<{ streams: StreamInfo[] | null }>(session, 'STREAM.LIST')).streams ?? [];
  const streams = listed.filter(({ config }) => (config.subjects ?? []).every(isUsers));
  const sizeOf = ({ state }: StreamInfo): number => state.num_subjects ?? 0;
  let room = MAX_SUBJECTS;
  const fitting = streams.toSorted((a, b) => sizeOf(a) - sizeOf(b)).filter((each) => (room -= sizeOf(each)) >= 0);
  const stored = await Promise.all(fitting.map(({ config }) => listSubjects(session, config.name, '>')));
  return {
    streams: streams.map(({ config }) => config.name),
    subjects: [...new Set([...streams.flatMap(({ config }) => config.subjects ?? []), ...stored.flat().sort()])],
  };
}
