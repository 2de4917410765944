import { isRecord } from '../core/records';

/** A value that fits a plain JSON Schema: its own example if it has one, else its required members. */
export function exampleOf(schema: unknown): unknown {
  if (!isRecord(schema)) return undefined;
  const given = firstOf(schema.examples) ?? schema.const ?? schema.default ?? firstOf(schema.enum);
  if (given !== undefined) return given;

  const { type, required, properties, minimum } = schema;
  switch (firstOf(type) ?? type) {
    case 'string':
      return schema.format === 'date-time' ? new Date().toISOString() : 'test';
    case 'number':
    case 'integer':
      return minimum ?? 1;
    case 'boolean':
      return true;
    case 'array':
      return schema.minItems ? [exampleOf(schema.items) ?? {}] : [];
    default: {
      const names = Array.isArray(required) ? required.map(String) : [];
      const members = isRecord(properties) ? properties : {};
      return Object.fromEntries(names.map((name) => [name, exampleOf(members[name]) ?? {}]));
    }
  }
}

function firstOf(list: unknown): unknown {
  return Array.isArray(list) ? list[0] : undefined;
}
