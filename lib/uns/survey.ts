/** The editor's view of a namespace. Unlike a node's, it never makes a stream, and forgets the topics once nobody looks. */
import { LRUCache } from 'lru-cache';
import { withDoubles } from '../core/json';
import { callApi, getMessage, streamsOn } from '../nats/link/jetstream-api';
import type { Session } from '../nats/link/session';
import type { StreamInfo } from '../nats/read/covering-stream';
import { excerptOf } from '../template/values';
import { positionOf } from './branches';
import { fetchHistory } from './history';
import { Limiter } from './limiter';
import { LOOK_UPS_AT_ONCE } from './namespace';
import type { Query } from './query';
import { decodeRecord } from './record';
import { folded, type IndexedTopic, TopicIndex } from './topic-index';
import { toSubject } from './topic';
import type { Children, CurrentValue, TrendPoint } from './tree-view';

const TREND_RECORDS = 100;
const MAX_VALUE_SHOWN = 300;
/** Listing takes the flow's thread, so a growing namespace of 100,000 topics is listed only every 20 s. */
const REST_MS_PER_TOPIC = 0.2;

interface Listing {
  index: TopicIndex;
  topics: IndexedTopic[];
  restUntil: number;
}

const listings = new LRUCache<string, Listing>({ max: 8, ttl: 30_000, ttlAutopurge: true, updateAgeOnGet: true });
const lookUps = new Limiter(LOOK_UPS_AT_ONCE);

/** Undefined while no stream holds the namespace. */
export async function queryOn(session: Session, namespace: string, signal: AbortSignal): Promise<Query | undefined> {
  const [name] = await streamsOn(session, filterOf(namespace));
  if (name === undefined) return undefined;
  return { session, signal, stream: await callApi<StreamInfo>(session, `STREAM.INFO.${name}`) };
}

export async function topicsOf(query: Query, namespace: string): Promise<IndexedTopic[]> {
  const key = JSON.stringify([query.session.server, query.stream.config.name, query.stream.created, namespace]);
  const listing = listings.get(key) ?? { index: new TopicIndex(filterOf(namespace)), topics: [], restUntil: 0 };
  if (performance.now() < listing.restUntil) return listing.topics;
  listings.set(key, listing);
  listing.topics = await listing.index.all(query);
  listing.restUntil = performance.now() + listing.topics.length * REST_MS_PER_TOPIC;
  return listing.topics;
}

/** The first topics that hold the text in any case. */
export function matchesOf(topics: IndexedTopic[], text: string, limit: number): Children {
  const wanted = folded(text);
  const found = topics.filter(({ lowerCase }) => lowerCase.includes(wanted));
  const children = found.slice(0, limit).map(({ topic }) => ({ path: topic, isTopic: true, below: 0 }));
  return { children, hasMore: found.length > limit };
}

export async function currentValue(query: Query, topics: IndexedTopic[], topic: string): Promise<CurrentValue | null> {
  const { session, stream, signal } = query;
  const entry = topics[positionOf(topics, topic)];
  const messages = await Promise.all(
    (entry?.topic === topic ? entry.subjects : []).map((subject) =>
      lookUps.run(signal, () => getMessage(session, stream.config.name, { last_by_subj: subject })),
    ),
  );
  const [newest] = messages.flatMap((message) => message ?? []).sort((a, b) => b.sequence - a.sequence);
  if (!newest) return null;
  const { value, ...record } = decodeRecord(newest, () => newest.timestamp);
  const isNumeric = Number.isFinite(withDoubles(value));
  return { ...record, id: newest.sequence, text: excerptOf(value, MAX_VALUE_SHOWN), isNumeric };
}

/** The numbers among a topic's newest records, in the order of their timestamps. */
export async function trendOf(query: Query, topic: string): Promise<TrendPoint[]> {
  const { records } = await fetchHistory(query, { topic, limit: TREND_RECORDS });
  return records
    .reverse()
    .filter(({ value }) => Number.isFinite(withDoubles(value)))
    .map(({ timestamp, value }): TrendPoint => [Date.parse(timestamp), Number(withDoubles(value))])
    .sort(([a], [b]) => a - b);
}

function filterOf(namespace: string): string {
  return `${toSubject(namespace)}.>`;
}
