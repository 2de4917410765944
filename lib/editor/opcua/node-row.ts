import type { ListedNode, ShownValue } from '../../opcua/listing';
import type { Text } from '../text';
import { textElement } from '../widgets/outcome';

const ICONS: Record<string, string> = { Variable: 'tag', Method: 'play-circle-o', Object: 'folder-o', View: 'eye' };

export function iconOf({ nodeClass }: ListedNode): string {
  return `fa fa-fw fa-${ICONS[nodeClass] ?? 'cube'}`;
}

export function columns(name: string, dataType: string, value: string): JQuery {
  return $('<div class="plantbus-node">').append(
    textElement('span', 'plantbus-node-name', name).attr('title', name),
    textElement('span', 'plantbus-node-type', dataType).attr('title', dataType),
    textElement('span', 'plantbus-node-value', value),
  );
}

export function nodeRow(text: Text, node: ListedNode, name: string): JQuery {
  const row = columns(name, node.dataType ?? '', '');
  if (node.isWritable) {
    row
      .children('.plantbus-node-type')
      .append(' ', $('<i class="fa fa-pencil">').attr('title', text.get('picker.writable')));
  }
  if (node.value) showValue(row, node.value);
  return row;
}

export function showValue(row: JQuery, { text, statusCode }: ShownValue): void {
  const isBad = statusCode.startsWith('Bad');
  const shown = isBad ? statusCode : statusCode === 'Good' ? text : `${text} (${statusCode})`;
  row.children('.plantbus-node-value').text(shown).attr('title', shown).toggleClass('plantbus-failure', isBad);
}
