/** Settings and checks that several NATS nodes have. The dialogs load this file too. */
import * as field from '../settings/field';
import { type Problem, problemFrom } from '../settings/node-config';
import { parseHeaderTemplate, parseJsonTemplate } from '../template/json-shape';
import { parameterProblems, parameters } from '../template/parameter-fields';
import { subjectTemplateProblem } from '../template/subject-syntax';

export const connection = field.reference('nats-connection');
export const format = field.choice(['auto', 'json', 'text', 'buffer']);
export const whenOffline = field.choice(['auto', 'fail', 'queue']);
/** An age limit never goes into a timer, but the server counts it in nanoseconds that must fit 64 bits. */
export const MAX_AGE_MS = 100 * 365 * 86_400_000;
export const maxAgeMs = field.duration({ default: 0, max: MAX_AGE_MS });

export const messageTemplates = {
  subject: field.text(),
  payload: field.text({ literal: true, multiline: true }),
  headers: field.text({ multiline: true }),
  parameters,
};

export function templateProblems(settings: field.Values<typeof messageTemplates>): Problem[] {
  return [
    ...problemOf('subject', subjectTemplateProblem(settings.subject)),
    ...problemFrom('payload', () => parseJsonTemplate(settings.payload)),
    ...problemFrom('headers', () => parseHeaderTemplate(settings.headers)),
    ...parameterProblems(settings.parameters),
  ];
}

export function problemOf(name: string, message: string | undefined): Problem[] {
  return message === undefined ? [] : [{ field: name, message }];
}
