import { defineDialog } from '../../../lib/editor/define-dialog';
import { addNatsTest } from '../../../lib/editor/nats-test';
import { displayText } from '../../../lib/editor/widgets/inputs';
import { addUpload } from '../../../lib/editor/widgets/upload';
import { natsConnectionConfig } from './config';

export const natsConnectionDialog = defineDialog(natsConnectionConfig, {
  palette: 'config',
  label: ({ mode, servers }, text) =>
    mode === 'embedded'
      ? text.get('label.embedded')
      : [servers]
          .flat()
          .map(displayText)
          .join(', ')
          .replace(/(\w+:\/\/)?[^\s,]*@/g, '$1'),
  prepare(form) {
    addUpload(form, 'creds', (content) => new TextDecoder().decode(content));
    addNatsTest(form);
    // The token serves both modes, which `data-show` cannot say.
    form.onChange(() => {
      const { mode, auth } = form.values();
      form.slot('token').toggle(mode === 'embedded' || auth === 'token' || displayText([mode, auth]).includes('${'));
    });
  },
});
