import { PlantbusError, quote, transientError } from '../core/errors';
import type { PublishResult } from '../nats/publish/batch';
import type { Composed, Skipped } from './compose';

/** `msg.uns`. For several samples it describes the last, and counts all. */
export function describePublish(composed: Composed, result: PublishResult): Record<string, unknown> {
  const { messages, skipped } = composed;
  const record = messages.at(-1)?.record;
  const uns: Record<string, unknown> = {
    published: result.published,
    topic: lastTopic(composed),
    value: record?.value,
    source: record?.source,
    timestamp: record?.timestamp,
  };
  if (record?.quality !== undefined) uns.quality = record.quality;
  if (result.queued) uns.queued = true;
  if (result.duplicate) uns.duplicate = true;
  if (skipped) uns.count = messages.length;
  if (skipped?.length)
    uns.skipped = skipped.map(({ name, error }) => ({ name, code: error.code, message: error.message }));
  return uns;
}

export function skippedWarning({ name, error }: Skipped): PlantbusError {
  return new PlantbusError(
    'UNS_SAMPLE_SKIPPED',
    `The sample ${quote(name)} was left out of its batch. ${error.message}`,
  );
}

/** The namespace's own stream cannot be made beside one that holds a part of it, and nobody asked for that stream. */
export function explainFailure(error: unknown, composed: Composed): unknown {
  const isOverlap =
    error instanceof PlantbusError && error.code === 'NATS_STREAM_NOT_CREATED' && error.message.includes('overlap');
  if (!isOverlap) return error;
  return transientError(
    'NATS_NO_STREAM',
    `The namespace's stream does not cover all topics, such as ${quote(lastTopic(composed))}. Add their subjects to it, or choose another namespace.`,
  );
}

function lastTopic({ messages, topic }: Composed): string {
  return messages.at(-1)?.topic ?? topic;
}
