import { PlantbusError, quote } from '../core/errors';
import type { PublishResult } from '../nats/publish/batch';
import type { Composed, Skipped } from './compose';

/** `msg.uns`. For several samples it describes the last, and counts all. */
export function describePublish(
  { messages, topic, record, skipped }: Composed,
  result: PublishResult,
): Record<string, unknown> {
  const uns: Record<string, unknown> = {
    published: result.published,
    topic,
    value: record?.value,
    source: record?.source,
    timestamp: record?.timestamp,
  };
  if (record?.quality !== undefined) uns.quality = record.quality;
  if (result.queued) uns.queued = true;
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
