import { defineDialog } from '../../../lib/editor/define-dialog';
import { completeStreams, completeSubjects } from '../../../lib/editor/widgets/completion';
import { toFlag } from '../../../lib/settings/scalars';
import { natsTriggerConfig } from './config';

export const natsTriggerDialog = defineDialog(natsTriggerConfig, {
  palette: { family: 'nats', icon: 'nats-trigger.svg', inputs: 0, outputs: 1 },
  label: (saved) => saved.subject,
  prepare(form) {
    completeSubjects(form, '[data-field="subject"] input', { wildcards: true });
    completeStreams(form, '[data-field="stream"] input');
    // Either of two settings makes these matter, which `data-show` cannot say.
    form.onChange(() => {
      const { jetstream, waitForFlow } = form.values();
      const waits = [jetstream, waitForFlow].some((value) => toFlag(value || false) !== false);
      form.slot('maxInFlight').parent().toggle(waits);
    });
  },
});
