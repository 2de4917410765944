import { listSubjects } from '../nats/read/covering-stream';
import type { Query } from './query';
import { toTopic } from './topic';

/** Up to this many subjects are listed again after any write, which takes a few milliseconds. */
const SMALL_STREAM = 2000;
/** In a larger stream, this is how long a new topic can hide behind one that vanished and so kept the count the same. */
const MAX_AGE_MS = 30_000;

export interface IndexedTopic {
  topic: string;
  lowerCase: string;
  /** More than one if clients escape the topic in different ways. */
  subjects: string[];
}

interface Listing {
  stream: Query['stream'];
  takenAt: number;
  topics: Promise<IndexedTopic[]>;
}

/**
 * The topics that have records, in order. It is the server's own list of subjects, so it has those of every client and
 * needs no upkeep: it costs nothing until it is asked, and is fetched again only when the stream's state says so.
 */
export class TopicIndex {
  private listing: Listing | undefined;

  constructor(private readonly filter: string) {}

  all({ session, stream }: Query): Promise<IndexedTopic[]> {
    if (this.listing && isCurrent(this.listing, stream)) return this.listing.topics;
    const topics = listSubjects(session, stream.config.name, this.filter).then(indexed);
    const listing = (this.listing = { stream, takenAt: performance.now(), topics });
    topics.catch(() => this.listing === listing && this.forget());
    return topics;
  }

  async containing(query: Query, text: string): Promise<IndexedTopic[]> {
    const wanted = folded(text);
    return (await this.all(query)).filter(({ lowerCase }) => lowerCase.includes(wanted));
  }

  forget(): void {
    this.listing = undefined;
  }
}

function isCurrent({ stream: listed, takenAt }: Listing, { created, state }: Query['stream']): boolean {
  if (created !== listed.created || state.num_subjects !== listed.state.num_subjects) return false;
  if (state.last_seq === listed.state.last_seq) return true;
  return (state.num_subjects ?? 0) > SMALL_STREAM && performance.now() - takenAt < MAX_AGE_MS;
}

/** A Greek capital sigma has two lower cases, by its place in the word. */
export function folded(text: string): string {
  return text.toLowerCase().replaceAll('ς', 'σ');
}

/** In the order of code units, which is the same on every machine and in every language. */
function indexed(subjects: string[]): IndexedTopic[] {
  const entries = subjects.map((subject) => {
    const topic = toTopic(subject);
    return { topic, lowerCase: folded(topic), subjects: [subject] };
  });
  entries.sort((a, b) => (a.topic < b.topic ? -1 : Number(a.topic > b.topic)));
  const topics: IndexedTopic[] = [];
  for (const entry of entries) {
    const previous = topics.at(-1);
    if (previous?.topic === entry.topic) previous.subjects.push(...entry.subjects);
    else topics.push(entry);
  }
  return topics;
}
