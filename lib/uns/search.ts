import { createHash } from 'node:crypto';
import type { Namespace } from './namespace';
import type { Query } from './query';
import type { IndexedTopic } from './topic-index';

export interface SearchRequest {
  keyword: string;
  offset: number;
  limit: number;
}

export interface FoundTopic {
  /** Follows from the path alone, so it is the same on every server. */
  id: string;
  topic: string;
  name: string;
  parentId: string;
  parentName: string;
  /** When the oldest record that is still kept was stored. */
  createdAt: string;
  updatedAt: string;
}

export type SearchResult = { topics: FoundTopic[]; total: number } & SearchRequest;

export async function searchTopics(query: Query, request: SearchRequest, namespace: Namespace): Promise<SearchResult> {
  const { keyword, offset, limit } = request;
  const found = await namespace.index.containing(query, keyword);
  const page = await Promise.all(found.slice(offset, offset + limit).map((entry) => describe(namespace, query, entry)));
  const topics = page.flatMap((topic) => topic ?? []);
  const vanished = page.length - topics.length;
  if (vanished > 0) namespace.index.forget();
  return { topics, total: found.length - vanished, offset, limit, keyword };
}

/** Undefined for a topic whose records have all gone since it was listed. */
async function describe(
  namespace: Namespace,
  query: Query,
  { topic, subjects }: IndexedTopic,
): Promise<FoundTopic | undefined> {
  const ends = await Promise.all(
    subjects.flatMap((subject) =>
      (['oldest', 'current'] as const).map(async (which) => (await namespace.lookUp(query, subject, which))?.timestamp),
    ),
  );
  const times = ends.flatMap((time) => time ?? []).sort();
  const [createdAt, updatedAt] = [times[0], times.at(-1)];
  if (createdAt === undefined || updatedAt === undefined) return undefined;
  const parent = topic.slice(0, topic.lastIndexOf('/'));
  return {
    id: idOf(topic),
    topic,
    name: nameOf(topic),
    parentId: idOf(parent),
    parentName: nameOf(parent),
    createdAt,
    updatedAt,
  };
}

function idOf(path: string): string {
  return createHash('sha256').update(path).digest('hex').slice(0, 32);
}

function nameOf(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}
