import { isDeepStrictEqual } from 'node:util';
import { PlantbusError } from '../../../lib/core/errors';
import { isRecord } from '../../../lib/core/records';
import { deployedNode } from '../../../lib/runtime/admin/deployed';
import { defineRoute } from '../../../lib/runtime/admin/route';
import { checkSettings } from '../../../lib/settings/check';
import * as field from '../../../lib/settings/field';
import { describeProblem } from '../../../lib/settings/node-config';
import type { SampleRequest } from '../../../lib/webhook/curl';
import { sampleRequest } from '../../../lib/webhook/sample';
import { webhookInConfig } from '../webhook-in/config';

const fields = {
  id: field.text(),
  /** JSON, as text so that its variables stay unread. */
  settings: field.text({ required: true, literal: true }),
  isSecretStored: field.flag(false),
  secret: field.text({ literal: true }),
};

/**
 * A signed request for the node as its dialog has it. The answer quotes settings, so a variable is read only where the
 * deployed node reads it too.
 */
export const route = defineRoute(fields, ({ input, RED }): SampleRequest => {
  const draft = parsedSettings(input.settings);
  const deployed = deployedNode(RED, webhookInConfig, input.id, input.isSecretStored ? {} : { secret: '' });
  const isAsDeployed = (name: string): boolean =>
    !!deployed && isDeepStrictEqual(draft[name] ?? '', deployed.saved[name] ?? '');
  const isKnownHere = input.secret === '' && (input.isSecretStored || isAsDeployed('secretEnv'));
  const secret = isKnownHere ? deployed?.settings.secret || deployed?.settings.previousSecret || '' : input.secret;
  if (input.secret.includes('${') || (secret === '' && (input.isSecretStored || (!isKnownHere && draft.secretEnv)))) {
    throw new PlantbusError('EDITOR_NOT_DEPLOYED', 'The secret is read at deploy. Deploy first, or enter it here.');
  }

  const merged = { ...draft };
  for (const [name, value] of Object.entries(deployed?.settings ?? {})) {
    if (isAsDeployed(name) && JSON.stringify(draft[name])?.includes('${')) merged[name] = value;
  }
  const credentials = { secret, previousSecret: '' };
  const { settings, problems } = checkSettings(webhookInConfig, merged, { lookUp: () => undefined, credentials });
  if (problems[0]) throw new PlantbusError('SETTING_INVALID', `The setting ${describeProblem(problems[0])}.`);

  const { httpNodeAuth } = RED.settings as { httpNodeAuth?: { user?: string } };
  return { ...sampleRequest(settings), user: settings.gateway === '' ? httpNodeAuth?.user : undefined };
});

function parsedSettings(json: string): Record<string, unknown> {
  try {
    const settings: unknown = JSON.parse(json);
    return isRecord(settings) ? settings : {};
  } catch {
    throw new PlantbusError('EDITOR_REQUEST_INVALID', 'The request is not valid: "settings" must be JSON.');
  }
}
