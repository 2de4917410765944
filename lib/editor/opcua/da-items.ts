import { parseAddress } from '../../opcua/address';
import type { PickedNode } from '../../opcua/listing';
import type { Form } from '../form';
import { displayText } from '../widgets/inputs';
import { pickButton } from './pick';

/** Adds picked variables to a list of OPC DA item ids, for a wrapper that puts the id in the NodeId. */
export function addItemIdPicker(form: Form): void {
  function add(tags: PickedNode[]): void {
    const prefix = `s=${displayText(form.values().prefix)}`;
    const addresses = tags
      .map(({ nodeId }) => parseAddress(nodeId))
      .flatMap((address) => (address.kind === 'node' && address.identifier.startsWith(prefix) ? address : []));
    const listed = displayText(form.slot('items').find('textarea').val()).split('\n').filter(Boolean);
    if (listed.length === 0 && addresses[0]) form.enter('namespace', String(addresses[0].namespace));
    const ids = addresses.map(({ identifier }) => identifier.slice(prefix.length));
    form.enter('items', [...new Set([...listed, ...ids])].join('\n'));
  }

  const pick = pickButton(form, { label: form.text.get('picker.browse') }, { nodeClasses: ['Variable'] }, () => {
    const ticked = new Map<string, PickedNode>();
    return { ticked, many: () => add([...ticked.values()]) };
  });
  form
    .slot('items')
    .find('textarea')
    .after($('<div class="plantbus-toolbar" data-show="idFrom=identifier">').append(pick));
}
