import { defineDialog } from '../../../lib/editor/define-dialog';
import { addPicker } from '../../../lib/editor/opcua/pick';
import { opcuaFileConfig } from './config';

const COMMON_ENCODINGS = [
  ...['none', 'setbymsg', 'utf8', 'utf-16le', 'utf-16be', 'windows-1250', 'windows-1251', 'windows-1252'],
  ...['ISO-8859-1', 'ISO-8859-15', 'cp850', 'KOI8-R', 'Shift_JIS', 'EUC-JP', 'GBK', 'GB18030', 'Big5', 'EUC-KR'],
];

export const opcuaFileDialog = defineDialog(opcuaFileConfig, {
  palette: { family: 'opcua', icon: 'opcua-file.svg', inputs: 1, outputs: 1 },
  label: ({ mode }, text) => text.optional(`label.${typeof mode === 'string' && mode !== '' ? mode : 'Read'}`),
  prepare(form) {
    addPicker(form, 'nodeId', { nodeClasses: ['Object'] });
    const suggestions = $('<datalist id="plantbus-file-encodings">');
    suggestions.append(COMMON_ENCODINGS.map((name) => $('<option>').val(name)));
    form.slot('encoding').append(suggestions).find('input').attr('list', 'plantbus-file-encodings');
  },
});
