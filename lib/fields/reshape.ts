import { PlantbusError, quote } from '../core/errors';
import type { Expressions, Results } from '../template/expressions';
import { pathReader } from '../template/path';
import { scalarText, VALUE_TYPES, valueText } from '../template/values';
import { type Data, Draft, isData, merged } from './draft';
import { parseSteps, type Steps } from './paths';
import { type FieldSetting, objectShape, type ReshapeSettings, shapeFor } from './settings';

type Step = (target: Draft, original: Data, results: Results) => void;

const CONVERSIONS: Record<FieldSetting['type'], (typeof VALUE_TYPES)['auto']> = {
  auto: VALUE_TYPES.auto,
  string: {
    expected: 'text',
    convert: (value) => (value === undefined || value === null ? undefined : valueText(value)),
  },
  number: VALUE_TYPES.number,
  boolean: VALUE_TYPES.boolean,
  json: VALUE_TYPES.json,
  array: {
    expected: 'a list',
    convert(value) {
      const list = VALUE_TYPES.json.convert(value);
      return Array.isArray(list) ? list : undefined;
    },
  },
};

/** Gives the new payload. The old one is never changed, and one that is no object has no fields to keep. */
export function compileReshape(
  settings: ReshapeSettings,
  expressions: Expressions,
): (payload: unknown, results: Results) => Data {
  const isManual = settings.mode === 'manual';
  const include = isManual && settings.keepOnlySet ? 'none' : settings.include;
  const steps = [
    ...(include === 'selected' ? settings.selected.map((path) => keepStep(stepsOf(path, settings))) : []),
    ...(isManual
      ? settings.fields.map((field, index) => fieldStep(field, index, settings, expressions))
      : [mergeStep(settings, expressions)]),
  ];
  return (payload, results) => {
    const original = isData(payload) ? payload : {};
    const target = new Draft(include === 'all' ? { ...original } : {});
    for (const step of steps) step(target, original, results);
    return target.root;
  };
}

/** A key of the JSON template may come from an expression, and is one name if it is no path. */
function stepsOf(path: string, { dotNotation }: ReshapeSettings): Steps {
  return parseSteps(path, dotNotation) ?? [path];
}

function keepStep(path: Steps): Step {
  const read = pathReader(path.map(String));
  return (target, original) => {
    const value = read(original);
    if (value !== undefined) target.set(path, value);
  };
}

function fieldStep(field: FieldSetting, index: number, settings: ReshapeSettings, expressions: Expressions): Step {
  const { name, type, keepExisting } = field;
  const path = stepsOf(name, settings);
  const readExisting = pathReader(path.map(String));
  const read = expressions.compile(`fields[${index}].value`, shapeFor(type)(field.value));
  const conversion = CONVERSIONS[type];

  const newValue = (results: Results): unknown => {
    const value = read(results);
    const converted = conversion.convert(value);
    if (converted !== undefined) return converted;
    if (type === 'auto' || settings.ignoreConversionErrors) return value;
    throw new PlantbusError(
      'FIELDS_CONVERSION_FAILED',
      `The field ${quote(name)} must be ${conversion.expected}, but is ${describe(value)}. Correct the value or the type, or turn ignoreConversionErrors on.`,
    );
  };
  return (target, original, results) => {
    const existing = keepExisting ? readExisting(original) : undefined;
    const value = existing === undefined ? newValue(results) : existing;
    if (value !== undefined) target.set(path, value);
  };
}

function mergeStep(settings: ReshapeSettings, expressions: Expressions): Step {
  const read = expressions.compile('json', objectShape(settings.json));
  return (target, _original, results) => {
    const members = read(results);
    if (!isData(members)) {
      throw new PlantbusError(
        'FIELDS_NO_OBJECT',
        `The setting "json" must give an object, but gave ${describe(members)}. Check its expression against the message.`,
      );
    }
    for (const [name, value] of Object.entries(members)) target.set(stepsOf(name, settings), value, merged);
  };
}

function describe(value: unknown): string {
  if (value === undefined) return 'missing';
  if (value === null) return 'null';
  if (typeof value === 'string') return quote(value, 40);
  return scalarText(value) ?? (Array.isArray(value) ? 'a list' : 'an object');
}
