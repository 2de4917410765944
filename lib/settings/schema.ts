/** Checks normalized settings against the JSON Schema that their fields describe. */
import Ajv, { type ErrorObject, type SchemaObject, type ValidateFunction } from 'ajv';
import { type Field, type Fields, MAX_TIMER_MS } from './field';
import type { Problem } from './node-config';

let ajv: Ajv | undefined;
const validators = new WeakMap<Fields, ValidateFunction>();

export function schemaProblems(fields: Fields, values: Record<string, unknown>): Problem[] {
  ajv ??= new Ajv({ allErrors: true, verbose: true, validateSchema: false, meta: false, allowUnionTypes: true });
  const validate = validators.get(fields) ?? ajv.compile(groupSchema(fields));
  validators.set(fields, validate);
  return validate(values) ? [] : (validate.errors ?? []).map(toProblem);
}

function toProblem(error: ErrorObject): Problem {
  const field = error.instancePath
    .slice(1)
    .replace(/\/(\d+)(?=\/|$)/g, '[$1]')
    .replaceAll('/', '.');
  const { description } = error.parentSchema as { description?: string };
  return { field, message: description ?? error.message ?? 'is not valid' };
}

function groupSchema(fields: Fields): SchemaObject {
  const properties = Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, schemaOf(field)]));
  return { type: 'object', properties, description: `must be an object with ${Object.keys(fields).join(', ')}` };
}

/** Each `description` is the text of the problem, whichever keyword fails. */
function schemaOf(field: Field): SchemaObject {
  switch (field.kind) {
    case 'text':
      return field.required
        ? { type: 'string', minLength: 1, description: 'is required, and must be text' }
        : { type: 'string', description: 'must be text' };
    case 'number':
    case 'integer':
    case 'duration':
      return {
        type: field.kind === 'integer' ? 'integer' : 'number',
        minimum: field.min,
        maximum: field.max,
        description: describeRange(field.kind, field.min, field.max),
      };
    case 'flag':
      return { type: 'boolean', description: 'must be true or false' };
    case 'choice':
      return { enum: field.options, description: `must be one of ${field.options.join(', ')}` };
    case 'json':
      return field.schema ?? {};
    case 'list':
      return {
        type: 'array',
        items: schemaOf(field.of),
        minItems: field.minItems,
        maxItems: field.maxItems,
        description: `must be a list${describeLength(field.minItems, field.maxItems)}`,
      };
    case 'group':
      return groupSchema(field.fields);
    case 'reference':
      return { type: 'string', minLength: Number(field.required), description: `must name a ${field.type} node` };
    case 'credential':
      return { type: 'string' };
  }
}

function describeRange(kind: 'number' | 'integer' | 'duration', min?: number, max?: number): string {
  const hasMax = max !== undefined && max !== Number.MAX_SAFE_INTEGER;
  const upTo = max === MAX_TIMER_MS && kind === 'duration' ? '24 days' : max;
  let range = '';
  if (hasMax) range = min === undefined ? ` up to ${upTo}` : ` from ${min} to ${upTo}`;
  else if (min !== undefined) range = ` of ${min} or more`;
  if (kind === 'duration') return `must be a duration${range}, in milliseconds or with a unit such as 5s`;
  return `must be a ${kind === 'integer' ? 'whole ' : ''}number${range}`;
}

function describeLength(min: number, max?: number): string {
  if (max !== undefined) return min > 0 ? ` of ${min} to ${max} entries` : ` of at most ${max} entries`;
  return min > 0 ? ` of ${min} or more entries` : '';
}
