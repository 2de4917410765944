import { isRecord } from '../../../lib/core/records';
import { defineDialog } from '../../../lib/editor/define-dialog';
import { setFieldsConfig } from './config';

const MAX_NAMES_IN_LABEL = 3;

export const setFieldsDialog = defineDialog(setFieldsConfig, {
  palette: { family: 'flow', icon: 'set-fields.svg', inputs: 1, outputs: 1 },
  label({ mode, fields }, text) {
    if (mode === 'json' || !Array.isArray(fields) || fields.length === 0) return undefined;
    const names = fields.map((each: unknown) => (isRecord(each) ? each.name : ''));
    const more = names.length > MAX_NAMES_IN_LABEL ? ' …' : '';
    return `${text.get('label.set')} ${names.slice(0, MAX_NAMES_IN_LABEL).join(', ')}${more}`;
  },
  prepare: (form) => void form.slot('json').find('textarea').attr('rows', 12),
});
