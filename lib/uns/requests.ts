/** Reads what a node is asked for, from its fields and the message. Every error names the field. */
import { PlantbusError, quote } from '../core/errors';
import { isGiven } from '../core/records';
import { DAY_MS } from '../core/time';
import { toNumber } from '../settings/scalars';
import { textShape } from '../template/expression-syntax';
import type { Expressions, Results } from '../template/expressions';
import { scalarText, VALUE_TYPES } from '../template/values';
import { countProblem, fetchedTopicProblem, type Judge, keywordProblem, MAX_LIMIT } from './fields';
import type { HistoryRequest } from './history';
import type { SearchRequest } from './search';
import { qualified } from './topic';

type Message = Record<string, unknown>;
export type FromMessage<T> = (msg: Message, results: Results) => T;

/** An empty field takes the message's property of the same name. */
export function compileText(expressions: Expressions, name: string, template: string): FromMessage<unknown> {
  if (template === '') return (msg) => msg[name];
  const read = expressions.compile(name, textShape(template), { isStrict: true });
  return (_msg, results) => read(results);
}

/** The topic with its namespace. */
export function checkedTopic(namespace: string, given: unknown, judge: Judge): string {
  const text = isGiven(given) ? scalarText(given) : '';
  const topic = text && qualified(namespace, text);
  const problem = topic === undefined ? 'is no text' : topic === namespace ? 'is the namespace itself' : judge(topic);
  if (topic && problem === undefined) return topic;
  throw new PlantbusError(
    'UNS_TOPIC_INVALID',
    `The "topic" ${text ? `${quote(text)} ` : ''}${problem}. Set one such as acme/line1/temperature on the node, or in msg.topic.`,
  );
}

/** The message's property of the same name overrides the field. */
function compileCount(expressions: Expressions, name: string, template: string, min: number): FromMessage<number> {
  const read = compileText(expressions, name, template);
  return (msg, results) => {
    const value = isGiven(msg[name]) ? msg[name] : read(msg, results);
    const problem = countProblem(value, min);
    if (problem === undefined) return Number(toNumber(value));
    throw new PlantbusError(
      'UNS_QUERY_INVALID',
      `The "${name}" ${problem}. Correct it on the node, or in msg.${name}.`,
    );
  };
}

function compileLimit(expressions: Expressions, template: string): FromMessage<number> {
  const read = compileCount(expressions, 'limit', template, 1);
  return (msg, results) => Math.min(read(msg, results), MAX_LIMIT);
}

export function compileFetch(
  settings: { namespace: string; topic: string; limit: string },
  expressions: Expressions,
): FromMessage<HistoryRequest> {
  const topic = compileText(expressions, 'topic', settings.topic);
  const limit = compileLimit(expressions, settings.limit);
  return (msg, results) => ({
    topic: checkedTopic(settings.namespace, topic(msg, results), fetchedTopicProblem),
    limit: limit(msg, results),
    range: isGiven(msg.from) || isGiven(msg.to) ? rangeOf(msg) : undefined,
  });
}

function rangeOf(msg: Message): HistoryRequest['range'] {
  const [from, to] = [timeOf(msg, 'from') ?? -Infinity, timeOf(msg, 'to') ?? Infinity];
  if (from <= to) return { from, to };
  throw new PlantbusError('UNS_QUERY_INVALID', 'msg.from is later than msg.to. Swap them.');
}

function timeOf(msg: Message, name: 'from' | 'to'): number | undefined {
  const given = msg[name];
  if (!isGiven(given)) return undefined;
  const { datetime } = VALUE_TYPES;
  const time = datetime.convert(toNumber(given));
  if (typeof time !== 'string') {
    throw new PlantbusError('UNS_QUERY_INVALID', `msg.${name} is no time. Give ${datetime.expected}.`);
  }
  const isWholeDay = name === 'to' && typeof given === 'string' && /^\d{4}-\d\d-\d\d$/.test(given);
  return Date.parse(time) + (isWholeDay ? DAY_MS - 1 : 0);
}

export function compileSearch(
  settings: { keyword: string; offset: string; limit: string },
  expressions: Expressions,
): FromMessage<SearchRequest> {
  const readKeyword = compileText(expressions, 'keyword', settings.keyword);
  const offset = compileCount(expressions, 'offset', settings.offset, 0);
  const limit = compileLimit(expressions, settings.limit);
  return (msg, results) => {
    const given =
      readKeyword(msg, results) ?? (settings.keyword === '' && typeof msg.payload === 'string' ? msg.payload : '');
    const keyword = scalarText(given)?.trim() ?? '';
    const problem = keywordProblem(keyword);
    if (problem === undefined) return { keyword, offset: offset(msg, results), limit: limit(msg, results) };
    throw new PlantbusError(
      'UNS_KEYWORD_INVALID',
      `The "keyword" ${quote(keyword)} ${problem}. Set a longer one on the node, or in msg.keyword.`,
    );
  };
}
