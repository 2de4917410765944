import Ajv, { type AnySchema, type ErrorObject } from 'ajv';
import Ajv2019 from 'ajv/dist/2019';
import Ajv2020 from 'ajv/dist/2020';
import addFormats from 'ajv-formats';
import { messageOf, quote, transientError } from './errors';
import { withDoubles } from './json';
import { isRecord } from './records';

/** Gives undefined for a valid value, else a clause that names the field: `the field "a.b" must be number`. */
export type SchemaCheck = (value: unknown) => string | undefined;

/** Compiles the `schema` setting of a node. Its `$schema` chooses the draft, and the default is draft 7. */
export function compileSchema(schema: unknown): SchemaCheck {
  const { $schema, ...rules }: Record<string, unknown> = isRecord(schema) ? schema : {};
  const draft = typeof $schema === 'string' ? $schema : '';
  const Validator = draft.includes('2020-12') ? Ajv2020 : draft.includes('2019-09') ? Ajv2019 : Ajv;
  // Providers' schemas carry keywords of their own, which the specification says to ignore.
  const ajv = addFormats(new Validator({ strict: false, logger: false, ownProperties: true }));
  try {
    // Ajv's own `$async` would make every value pass, and the failure an unhandled rejection.
    const validate = ajv.compile((isRecord(schema) ? { ...rules, $async: false } : schema) as AnySchema);
    return (value) => (validate(withDoubles(value)) === true ? undefined : describe(validate.errors?.at(-1)));
  } catch (error) {
    throw transientError(
      'SETTING_INVALID',
      `The setting "schema" is no valid JSON Schema (${messageOf(error)}). Correct the node and deploy again.`,
    );
  }
}

function describe(error: ErrorObject | undefined): string {
  const { missingProperty, additionalProperty } = (error?.params ?? {}) as Record<string, string | undefined>;
  const steps = (error?.instancePath ?? '').split('/').slice(1);
  const named = missingProperty ?? additionalProperty;
  const path = [...steps.map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~')), ...(named ? [named] : [])];
  const subject = path.length === 0 ? 'the value' : `the field ${quote(path.join('.'))}`;
  if (named === undefined) return `${subject} ${error?.message ?? 'is not valid'}`;
  return `${subject} ${missingProperty === undefined ? 'is not allowed' : 'is missing'}`;
}
