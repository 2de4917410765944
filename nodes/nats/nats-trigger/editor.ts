import { defineDialog } from '../../../lib/editor/define-dialog';
import { toFlag } from '../../../lib/settings/scalars';
import { natsTriggerConfig } from './config';

export const natsTriggerDialog = defineDialog(natsTriggerConfig, {
  palette: { family: 'nats', icon: 'nats-trigger.svg', inputs: 0, outputs: 1 },
  label: (saved) => saved.subject,
  prepare(form) {
    // Either of two settings makes these matter, which `data-show` cannot say.
    form.onChange(() => {
      const { jetstream, waitForFlow } = form.values();
      const waits = [jetstream, waitForFlow].some((value) => toFlag(value || false) !== false);
      form.slot('maxInFlight').parent().toggle(waits);
    });
  },
});
