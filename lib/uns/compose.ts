/** Builds the records that uns-publish sends for one message. */
import { PlantbusError, toPlantbusError } from '../core/errors';
import type { Outgoing } from '../nats/message';
import type { PublishResult } from '../nats/publish/batch';
import { textShape, valueShape } from '../template/expression-syntax';
import type { Expressions } from '../template/expressions';
import { valueText } from '../template/values';
import type { Namespace } from './namespace';
import { encodeRecord, type UnsRecord } from './record';
import { checkedTopic, compileText, type FromMessage } from './requests';
import { isSample, levelsOf, noSample, recordOf } from './samples';
import { lengthProblem, topicProblem, toSubject } from './topic';

export interface ComposeSettings {
  topic: string;
  value: string;
  source: string;
  input: 'value' | 'samples';
}

export interface Skipped {
  name: string;
  error: PlantbusError;
}

export interface RecordMessage extends Outgoing {
  /** Of its sample. */
  name: string;
  topic: string;
  record: UnsRecord;
}

export interface Composed {
  messages: RecordMessage[];
  /** The topic of a value, or the one above all samples. */
  topic: string;
  /** Only for samples: those that cannot be stored, and must not hold up the others. */
  skipped?: Skipped[];
}

export function compileRecords(
  namespace: Namespace,
  settings: ComposeSettings,
  defaultSource: string,
  expressions: Expressions,
): FromMessage<Composed> {
  const readTopic = compileText(expressions, 'topic', settings.topic);
  const readSource = expressions.compile('source', textShape(settings.source));
  const source: FromMessage<string> = (_msg, results) => valueText(readSource(results)) || defaultSource;

  if (settings.input === 'samples') {
    return (msg, results) => {
      const { payload } = msg;
      const given = readTopic(msg, results);
      // A monitor sets msg.topic to the sample's name, which must not become its own folder.
      const isRoot = settings.topic === '' ? !given || (isSample(payload) && given === payload.name) : false;
      const folder =
        isRoot || given === namespace.name ? namespace.name : checkedTopic(namespace.name, given, topicProblem);
      return composeSamples(namespace, folder, Array.isArray(payload) ? payload : [payload], source(msg, results));
    };
  }

  const readValue = settings.value.trim() === '' ? undefined : expressions.compile('value', valueShape(settings.value));
  const subjectOf = subjectsIn(namespace.name);
  return (msg, results) => {
    const topic = checkedTopic(namespace.name, readTopic(msg, results), topicProblem);
    const value = readValue ? readValue(results) : msg.payload;
    if (value === undefined || value === null) {
      throw new PlantbusError(
        'UNS_VALUE_MISSING',
        `The "value" is ${value === null ? 'null' : 'missing'}. Set one on the node, or in msg.payload.`,
      );
    }
    const record = { value, timestamp: now(), source: source(msg, results) };
    return { messages: [outgoing(subjectOf(topic), topic, record)], topic };
  };
}

function composeSamples(namespace: Namespace, folder: string, samples: unknown[], source: string): Composed {
  const skipped: Skipped[] = [];
  const messages: RecordMessage[] = [];
  const subjectOf = subjectsIn(folder);
  for (const sample of samples) {
    try {
      if (!isSample(sample)) throw noSample();
      const topic = `${folder}/${levelsOf(sample.name)}`;
      if (lengthProblem(topic)) checkedTopic(namespace.name, topic, lengthProblem);
      messages.push(outgoing(subjectOf(topic), topic, recordOf(sample, source, now), sample.name));
    } catch (error) {
      skipped.push({ name: isSample(sample) ? sample.name : '', error: toPlantbusError(error) });
    }
  }
  if (skipped[0] && messages.length === 0) throw skipped[0].error;
  return { messages, topic: folder, skipped };
}

/** Only the server and the stream know what is too large, so those samples join the skipped ones after the publish. */
export function withoutOversized(composed: Composed, { oversized }: PublishResult): Composed {
  if (!oversized) return composed;
  const skipped = composed.messages.flatMap((message) => {
    const error = oversized.get(message);
    return error ? { name: message.name, error } : [];
  });
  const messages = composed.messages.filter((message) => !oversized.has(message));
  return { ...composed, messages, skipped: [...(composed.skipped ?? []), ...skipped] };
}

/** Maps the topics below one folder, whose own subject is worked out once. */
function subjectsIn(folder: string): (topic: string) => string {
  const prefix = `${toSubject(folder)}.`;
  return (topic) => prefix + toSubject(topic.slice(folder.length + 1));
}

function outgoing(subject: string, topic: string, record: UnsRecord, name = ''): RecordMessage {
  return { subject, data: encodeRecord(record), headers: '', id: undefined, name, topic, record };
}

let clock = { ms: 0, text: '' };

/** Formatting a time costs as much as the rest of a record, and many share a millisecond. */
function now(): string {
  const ms = Date.now();
  if (ms !== clock.ms) clock = { ms, text: new Date(ms).toISOString() };
  return clock.text;
}
