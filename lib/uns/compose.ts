/** Builds the records that uns-publish sends for one message. */
import { PlantbusError, toPlantbusError } from '../core/errors';
import { tooLarge } from '../nats/errors';
import type { Outgoing } from '../nats/message';
import { textShape, valueShape } from '../template/expression-syntax';
import type { Expressions } from '../template/expressions';
import { valueText } from '../template/values';
import type { Namespace } from './namespace';
import { encodeRecord, type UnsRecord } from './record';
import { checkedTopic, compileText, type FromMessage } from './requests';
import { isSample, levelsOf, noSample, recordOf } from './samples';
import { lengthProblem, topicProblem, toSubject } from './topic';

/** More than the header block that carries a message's id. */
const ID_ALLOWANCE = 512;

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

export interface Composed {
  messages: Outgoing[];
  /** Of the last message. */
  topic: string;
  record: UnsRecord | undefined;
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
    return { messages: [outgoing(subjectOf(topic), record)], topic, record };
  };
}

function composeSamples(namespace: Namespace, folder: string, samples: unknown[], source: string): Composed {
  const skipped: Skipped[] = [];
  const composed: Composed = { messages: [], topic: folder, record: undefined, skipped };
  const subjectOf = subjectsIn(folder);
  const limit = namespace.connection.maxPayload ?? Infinity;
  for (const sample of samples) {
    try {
      if (!isSample(sample)) throw noSample();
      const topic = `${folder}/${levelsOf(sample.name)}`;
      if (lengthProblem(topic)) checkedTopic(namespace.name, topic, lengthProblem);
      const record = recordOf(sample, source, now);
      const message = outgoing(subjectOf(topic), record);
      const size = message.data.length + ID_ALLOWANCE;
      if (size > limit) throw tooLarge(message.subject, size, `the server's max_payload of ${limit}`);
      composed.messages.push(message);
      composed.topic = topic;
      composed.record = record;
    } catch (error) {
      skipped.push({ name: isSample(sample) ? sample.name : '', error: toPlantbusError(error) });
    }
  }
  if (skipped[0] && composed.messages.length === 0) throw skipped[0].error;
  return composed;
}

/** Maps the topics below one folder, whose own subject is worked out once. */
function subjectsIn(folder: string): (topic: string) => string {
  const prefix = `${toSubject(folder)}.`;
  return (topic) => prefix + toSubject(topic.slice(folder.length + 1));
}

function outgoing(subject: string, record: UnsRecord): Outgoing {
  return { subject, data: encodeRecord(record), headers: '', id: undefined };
}

let clock = { ms: 0, text: '' };

/** Formatting a time costs as much as the rest of a record, and many share a millisecond. */
function now(): string {
  const ms = Date.now();
  if (ms !== clock.ms) clock = { ms, text: new Date(ms).toISOString() };
  return clock.text;
}
