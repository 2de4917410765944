import {
  connection,
  maxAgeMs,
  messageTemplates,
  problemOf,
  templateProblems,
  whenOffline,
} from '../../../lib/nats/fields';
import { acknowledge, onError, retry } from '../../../lib/settings/common-fields';
import * as field from '../../../lib/settings/field';
import { defineConfig, problemIf } from '../../../lib/settings/node-config';
import { subjectTemplateProblem } from '../../../lib/template/subject-syntax';

export const natsPublishConfig = defineConfig({
  type: 'nats-publish',
  fields: {
    connection,
    ...messageTemplates,
    replyTo: field.text(),
    jetstream: field.flag(false),
    split: field.flag(false),
    whenOffline,
    maxAgeMs,
    timeoutMs: field.duration({ default: 5000, min: 1, max: 600_000 }),
    acknowledge,
    retry,
    onError,
  },
  check: (settings) => [
    ...templateProblems(settings),
    ...problemOf('replyTo', subjectTemplateProblem(settings.replyTo)),
    ...problemIf(
      settings.jetstream && settings.replyTo !== '',
      'replyTo',
      'cannot be used with JetStream, whose ack takes the reply subject. Send it in a header',
    ),
  ],
});
