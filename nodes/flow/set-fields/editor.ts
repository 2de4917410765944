import { isRecord } from '../../../lib/core/records';
import { defineDialog } from '../../../lib/editor/define-dialog';
import { fieldWidget } from '../../../lib/editor/widgets/field-widget';
import { fieldMembers } from '../../../lib/fields/settings';
import * as field from '../../../lib/settings/field';
import { setFieldsConfig } from './config';

const MAX_NAMES_IN_LABEL = 3;
/** A value may be saved as an object, which makes it a multiline field, but it is edited on one line. */
const rows = field.list(field.group({ ...fieldMembers, value: field.text() }));

export const setFieldsDialog = defineDialog(setFieldsConfig, {
  palette: { family: 'flow', icon: 'set-fields.svg', inputs: 1, outputs: 1 },
  label({ mode, fields }, text) {
    if (mode === 'json' || !Array.isArray(fields) || fields.length === 0) return undefined;
    const names = fields.map((each: unknown) => (isRecord(each) ? each.name : ''));
    const more = names.length > MAX_NAMES_IN_LABEL ? ' …' : '';
    return `${text.get('label.set')} ${names.slice(0, MAX_NAMES_IN_LABEL).join(', ')}${more}`;
  },
  widgets: { fields: (spec) => fieldWidget({ ...spec, field: rows }) },
  prepare: (form) => void form.slot('json').find('textarea').attr('rows', 12),
});
