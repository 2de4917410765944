/** Settings and checks that several UNS nodes have. The dialogs load this file too. */
import { problemOf } from '../nats/fields';
import { onError, retry } from '../settings/common-fields';
import * as field from '../settings/field';
import type { Problem } from '../settings/node-config';
import { toNumber } from '../settings/scalars';
import { expressionProblems, parsePieces, textShape } from '../template/expression-syntax';
import { lengthProblem, namespaceProblem } from './topic';

export const DEFAULT_LIMIT = 10;
export const MAX_LIMIT = 1000;
const MIN_KEYWORD_LENGTH = 3;

export const place = {
  connection: field.reference('nats-connection', { required: false }),
  namespace: field.text({ default: 'mHv1.0' }),
};

/** Text, since it may be an expression. */
export const limit = field.text({ default: String(DEFAULT_LIMIT) });
export const queryPolicy = { timeoutMs: field.duration({ default: 10_000, min: 1, max: 600_000 }), retry, onError };

/** Says what is wrong with a value, worded to follow its name. */
export type Judge = (text: string) => string | undefined;

export function placeProblems({ namespace }: field.Values<typeof place>): Problem[] {
  return problemOf('namespace', namespaceProblem(namespace));
}

/** Judges a field's own text, with a stand-in for each expression. An empty field stands for a part of the message. */
export function textProblems(name: string, template: string, judge: Judge, standIn = 'xxx'): Problem[] {
  const broken = expressionProblems(name, template, textShape);
  if (broken.length > 0 || template === '') return broken;
  const sample = parsePieces(template).map((piece) => (typeof piece === 'string' ? piece : standIn));
  return problemOf(name, judge(sample.join('')));
}

export function countProblems(name: string, template: string, min: number): Problem[] {
  return textProblems(name, template, (text) => countProblem(text, min), '1');
}

export function countProblem(value: unknown, min: number): string | undefined {
  const count = toNumber(value);
  return Number.isInteger(count) && Number(count) >= min ? undefined : `must be a whole number of ${min} or more`;
}

export function keywordProblem(keyword: string): string | undefined {
  return [...keyword.slice(0, 2 * MIN_KEYWORD_LENGTH)].length < MIN_KEYWORD_LENGTH
    ? `must have ${MIN_KEYWORD_LENGTH} characters or more`
    : undefined;
}

/** Other clients can publish an empty level, or a + within one, so only what looks like a pattern is refused. */
export function fetchedTopicProblem(topic: string): string | undefined {
  if (topic === '') return 'is empty';
  return /(?:^|\/)[+#](?:\/|$)/.test(topic) ? 'is a pattern, where one topic is needed' : lengthProblem(topic);
}
