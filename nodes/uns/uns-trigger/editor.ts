import { defineDialog } from '../../../lib/editor/define-dialog';
import { completeTopics } from '../../../lib/editor/widgets/completion';
import { displayText, select } from '../../../lib/editor/widgets/inputs';
import type { Widget, WidgetSpec } from '../../../lib/editor/widgets/widget';
import { toNumber } from '../../../lib/settings/scalars';
import { unsTriggerConfig } from './config';

const TTL_OPTIONS = [1, 6, 12, 24, 72, 168].map((hours) => String(hours * 3_600_000));

/** A flow file may hold any other duration, which then joins the choices. */
function ttlChoice(spec: WidgetSpec): Widget {
  const choice = select({ ...spec, field: { kind: 'choice', default: undefined, options: TTL_OPTIONS } });
  return { ...choice, read: () => toNumber(choice.read()) };
}

export const unsTriggerDialog = defineDialog(unsTriggerConfig, {
  palette: { family: 'uns', icon: 'uns-trigger.svg', inputs: 0, outputs: 1 },
  label({ topics }) {
    const [first, ...others] = [topics].flat();
    return displayText(first) + (others.length > 0 ? ' …' : '');
  },
  widgets: { stateTtlMs: ttlChoice },
  prepare: (form) => completeTopics(form, '[data-field="topics"] input'),
});
