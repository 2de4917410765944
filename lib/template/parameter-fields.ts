/** The `parameters` setting of every node that has templates. */
import * as field from '../settings/field';
import { type Problem, problemIf } from '../settings/node-config';
import { splitPath } from './path';

const parameter = {
  name: field.text({ required: true }),
  type: field.choice(['auto', 'string', 'number', 'boolean', 'datetime', 'json', 'buffer', 'subject']),
  sourceType: field.choice(['msg', 'flow', 'global', 'env', 'str']),
  source: field.text(),
  default: field.text({ orJson: true }),
  required: field.flag(true),
  description: field.text(),
};

export type Parameter = field.Values<typeof parameter>;
export type ParameterType = Parameter['type'];

export const parameters = field.list(field.group(parameter), { maxItems: 200, keyed: { key: 'name' } });

export function parameterProblems(declared: readonly Parameter[]): Problem[] {
  return declared.flatMap(({ name, source, sourceType }, index) => [
    ...problemIf(
      declared.findIndex((other) => other.name === name) < index,
      `parameters[${index}].name`,
      'is used by an earlier parameter',
    ),
    ...problemIf(
      sourceType === 'msg' && source !== '' && !splitPath(source),
      `parameters[${index}].source`,
      'must be a path such as payload.line[0].name',
    ),
  ]);
}
