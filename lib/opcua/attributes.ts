import { PlantbusError, quote } from '../core/errors';

/** By their ids in Part 6, A.1, which start at 1. */
export const ATTRIBUTES = [
  'NodeId',
  'NodeClass',
  'BrowseName',
  'DisplayName',
  'Description',
  'WriteMask',
  'UserWriteMask',
  'IsAbstract',
  'Symmetric',
  'InverseName',
  'ContainsNoLoops',
  'EventNotifier',
  'Value',
  'DataType',
  'ValueRank',
  'ArrayDimensions',
  'AccessLevel',
  'UserAccessLevel',
  'MinimumSamplingInterval',
  'Historizing',
  'Executable',
  'UserExecutable',
  'DataTypeDefinition',
  'RolePermissions',
  'UserRolePermissions',
  'AccessRestrictions',
  'AccessLevelEx',
] as const;

export type Attribute = (typeof ATTRIBUTES)[number];

export function attributeNumber(attribute: Attribute): number {
  return ATTRIBUTES.indexOf(attribute) + 1;
}

/** Takes a name in any case, or a number. */
export function parseAttribute(given: unknown): Attribute {
  const text = typeof given === 'string' || typeof given === 'number' ? String(given) : typeof given;
  const attribute =
    ATTRIBUTES[Number(text) - 1] ?? ATTRIBUTES.find((name) => name.toLowerCase() === text.toLowerCase());
  if (attribute) return attribute;
  throw new PlantbusError(
    'OPCUA_ATTRIBUTE_UNKNOWN',
    `There is no attribute ${quote(text)}. Name one such as Value, DisplayName or DataType.`,
  );
}
