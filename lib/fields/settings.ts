/** The settings of set-fields, and their checks. The dialog loads this file too. */
import { isRecord } from '../core/records';
import * as field from '../settings/field';
import { type Problem, problemIf } from '../settings/node-config';
import {
  BARE_MARK,
  expressionProblems,
  jsonShape,
  type Shape,
  textShape,
  valueShape,
} from '../template/expression-syntax';
import { MAX_INDEX, MAX_STEPS, parseSteps } from './paths';

const fieldMembers = {
  name: field.text({ required: true }),
  type: field.choice(['auto', 'string', 'number', 'boolean', 'json', 'array']),
  value: field.text({ literal: true, orJson: true }),
  keepExisting: field.flag(false),
};

export const reshapeFields = {
  mode: field.choice(['manual', 'json']),
  fields: field.list(field.group(fieldMembers)),
  json: field.text({ literal: true, multiline: true }),
  include: field.choice(['all', 'none', 'selected']),
  selected: field.list(field.text({ required: true }), { separator: ',' }),
  keepOnlySet: field.flag(false),
  dotNotation: field.flag(true),
  ignoreConversionErrors: field.flag(false),
};

export type ReshapeSettings = field.Values<typeof reshapeFields>;
export type FieldSetting = field.Values<typeof fieldMembers>;

export function shapeFor(type: FieldSetting['type']): (template: string) => Shape {
  return type === 'string' || type === 'number' || type === 'boolean' ? textShape : valueShape;
}

export function objectShape(template: string): Shape {
  const shape = jsonShape(template.trim() || '{}');
  const tree = shape.kind === 'json' && shape.tree;
  if (isRecord(tree) || (typeof tree === 'string' && BARE_MARK.test(tree))) return shape;
  throw new Error('it is no JSON object, such as {"line": {{ topic }}}');
}

export function reshapeProblems({ mode, fields, json, include, selected, dotNotation }: ReshapeSettings): Problem[] {
  const pathProblems = (name: string, path: string): Problem[] =>
    problemIf(
      parseSteps(path, dotNotation) === undefined,
      name,
      `must be a path such as a.b[0], with positions up to ${MAX_INDEX} and at most ${MAX_STEPS} steps. Turn dotNotation off to take it as one name`,
    );
  return [
    ...(mode === 'json'
      ? expressionProblems('json', json, objectShape)
      : fields.flatMap(({ name, type, value }, index) => [
          ...pathProblems(`fields[${index}].name`, name),
          ...expressionProblems(`fields[${index}].value`, value, shapeFor(type)),
        ])),
    ...(include === 'selected' ? selected.flatMap((path, index) => pathProblems(`selected[${index}]`, path)) : []),
  ];
}
