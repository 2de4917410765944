/** Compiles templates. Wherever a value lands, it stays one value. */
import { PlantbusError, quote } from '../core/errors';
import { stringifyJson } from '../core/json';
import { parseHeaderTemplate, parseJsonTemplate } from './json-shape';
import { missingValue, mistypedValue, type Parameters, type Render } from './parameters';
import { parseTemplate, type Placeholder } from './placeholders';
import { escapeToken, subjectProblem } from './subject-syntax';
import { bytesOf, scalarText, SubjectLevels, valueText } from './values';

export type HeaderLine = [name: string, value: string];

export function compileSubject(template: string, parameters: Parameters): Render<string> {
  const segments = parseTemplate(template);
  const render = compile(segments, parameters, subjectText);
  if (segments.every((segment) => typeof segment === 'string')) return () => template;
  return (payload, msg) => checkedSubject(render(payload, msg));
}

export function checkedSubject(subject: string): string {
  const problem = subjectProblem(subject);
  if (problem === undefined) return subject;
  throw new PlantbusError(
    'NATS_SUBJECT_INVALID',
    `The subject ${quote(subject)} ${problem}. Use levels joined by dots, such as plant.line1.temperature.`,
  );
}

/** Gives text, or the value itself for a template that is one placeholder and nothing else. */
export function compilePayload(template: string, parameters: Parameters): Render<unknown> {
  const [only, ...others] = parseTemplate(template.trim());
  if (typeof only === 'object' && others.length === 0) {
    const read = parameters.reader(only);
    return (payload, msg) => {
      const value = read(payload, msg);
      return scalarText(value) ?? value;
    };
  }
  const json = parseJsonTemplate(template);
  return json ? compile(json, parameters, jsonText) : compile(parseTemplate(template), parameters, valueText);
}

/** A header whose value comes out empty is left out. */
export function compileHeaders(template: string, parameters: Parameters): Render<HeaderLine[]> {
  const lines = parseHeaderTemplate(template).flatMap(([name, values]) =>
    values.map((value) => ({ name, render: compile(parseTemplate(value), parameters, headerText) })),
  );
  return (payload, msg) => {
    const headers: HeaderLine[] = [];
    for (const { name, render } of lines) {
      const value = render(payload, msg);
      if (value !== '') headers.push([name, value]);
    }
    return headers;
  };
}

function compile<P extends Placeholder>(
  segments: (string | P)[],
  parameters: Parameters,
  format: (value: unknown, placeholder: P) => string,
): Render<string> {
  const parts = segments.map((segment): string | Render<string> => {
    if (typeof segment === 'string') return segment;
    const read = parameters.reader(segment);
    return (payload, msg) => format(read(payload, msg), segment);
  });
  return (payload, msg) => {
    let text = '';
    for (const part of parts) text += typeof part === 'string' ? part : part(payload, msg);
    return text;
  };
}

function subjectText(value: unknown, placeholder: Placeholder): string {
  if (value === undefined) return '';
  if (value === null || value === '') throw missingValue(placeholder);
  if (value instanceof SubjectLevels) return value.subject;
  const text = scalarText(value);
  if (text === undefined) throw mistypedValue(placeholder, 'text, a number or a boolean to stand in a subject');
  return escapeToken(text);
}

function jsonText(value: unknown, placeholder: Placeholder & { isInString: boolean }): string {
  if (placeholder.isInString) return JSON.stringify(valueText(value)).slice(1, -1);
  // JSON has no NaN or Infinity, and null would hide which of them it was.
  const isText = typeof value === 'number' ? !Number.isFinite(value) : bytesOf(value) !== undefined;
  return stringifyJson(isText ? valueText(value) : value) ?? 'null';
}

function headerText(value: unknown, placeholder: Placeholder): string {
  const text = valueText(value);
  if (/[\r\n]/.test(text)) throw mistypedValue(placeholder, 'free of line breaks to stand in a header');
  return text;
}
