import { PlantbusError } from '../core/errors';
import { isGiven } from '../core/records';
import { checkSettings } from '../settings/check';
import type { Fields, Values } from '../settings/field';

/** The settings among `fields` that a message gives under the same names, held to the same rules. */
export function settingsIn<F extends Fields>(msg: Record<string, unknown>, fields: F): Partial<Values<F>> {
  const given = Object.keys(fields).filter((name) => isGiven(msg[name]));
  if (given.length === 0) return {};
  const saved = Object.fromEntries(given.map((name) => [name, msg[name]]));
  const { settings, problems } = checkSettings({ type: 'msg', fields }, saved, {
    lookUp: () => undefined,
    credentials: {},
  });
  const [problem] = problems;
  if (problem)
    throw new PlantbusError(
      'OPCUA_MESSAGE_INVALID',
      `msg.${problem.field} ${problem.message}. Correct it, or leave it out.`,
    );
  return Object.fromEntries(given.map((name) => [name, settings[name]])) as Partial<Values<F>>;
}
