import { connection, format, maxAgeMs, problemOf } from '../../../lib/nats/fields';
import { nameProblem } from '../../../lib/nats/settings';
import { ackMode, enabled } from '../../../lib/settings/common-fields';
import * as field from '../../../lib/settings/field';
import { defineConfig, problemIf } from '../../../lib/settings/node-config';
import { subjectProblem } from '../../../lib/template/subject-syntax';

const ZONED_TIME = /^\d{4}-\d\d-\d\d([T ].*(Z|[+-]\d\d:?\d\d))?$/i;

export const natsTriggerConfig = defineConfig({
  type: 'nats-trigger',
  fields: {
    connection,
    subject: field.text({ required: true }),
    queue: field.text(),
    format,
    jetstream: field.flag(false),
    durable: field.text(),
    stream: field.text(),
    deliver: field.choice(['all', 'new', 'last', 'lastPerSubject', 'sequence', 'time']),
    startSequence: field.integer({ default: 1, min: 1 }),
    startTime: field.text(),
    ackMode,
    ackWaitMs: field.duration({ default: 30_000, min: 1000, max: 600_000 }),
    maxInFlight: field.integer({ default: 1, min: 1, max: 65_535 }),
    maxDeliveries: field.integer({ default: 5, min: 1 }),
    maxAgeMs,
    maxPending: field.integer({ default: 100_000, min: 1, max: 1_000_000 }),
    waitForFlow: field.flag(false),
    schema: field.json({ schema: { type: ['object', 'boolean'], description: 'must be a JSON Schema' } }),
    maxSchemaVersion: field.optional(field.integer({ min: 0 })),
    enabled,
  },
  check: ({ subject, queue, jetstream, durable, stream, deliver, startTime }) => [
    ...problemOf('subject', subjectProblem(subject, { wildcards: true })),
    ...problemOf('queue', queue === '' ? undefined : subjectProblem(queue)),
    ...problemIf(jetstream && durable === '', 'durable', 'is required with JetStream'),
    ...problemOf('durable', jetstream ? nameProblem(durable) : undefined),
    ...problemOf('stream', jetstream ? nameProblem(stream) : undefined),
    ...problemIf(
      jetstream && deliver === 'time' && (!ZONED_TIME.test(startTime) || Number.isNaN(Date.parse(startTime))),
      'startTime',
      'must be a time with its zone, such as 2026-03-01T08:00:00Z',
    ),
  ],
});
