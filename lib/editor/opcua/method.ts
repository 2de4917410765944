import { arraySuffix } from '../../opcua/listing';
import type { ArgumentInfo, MethodInfo } from '../../opcua/reports';
import type { Form } from '../form';
import type { Text } from '../text';
import { button } from '../widgets/button';
import { Outcome, textElement } from '../widgets/outcome';
import { addPicker } from './pick';
import { type AskServer, chosenServer } from './server';

/** For `methodId` and `objectId`: their pickers, and the method's arguments with a payload to start from. */
export function addMethodPicker(form: Form): void {
  const { text } = form;
  const outcome = new Outcome();
  const chosen = (): Record<string, unknown> => {
    const { connection, methodId, objectId } = form.values();
    return { connection, methodId, objectId };
  };
  const show = (): void => {
    form.refresh();
    outcome.show(() => signature(text, chosenServer(form), chosen()));
  };
  addPicker(
    form,
    'methodId',
    {
      nodeClasses: ['Method'],
      details: (ask, { nodeId, parentId }) => signature(text, ask, { methodId: nodeId, objectId: parentId }),
    },
    ({ parentId }) => {
      // Objects of one type may share a method node, so the place where it was picked decides.
      form.enter('objectId', parentId);
      show();
    },
  );
  addPicker(form, 'objectId', { nodeClasses: ['Object'] });
  form.onChange(outcome.clearWith(chosen));
  const panel = $('<div class="plantbus-panel" data-show="methodId">');
  form
    .slot('objectId')
    .parent()
    .append(panel.append(button('list', { label: text.get('picker.signature') }, show), outcome.element));
}

async function signature(text: Text, ask: AskServer, method: object): Promise<JQuery[]> {
  const { inputs, outputs, samplePayload } = await ask<MethodInfo>('signature', method);
  const table = $('<table class="plantbus-facts plantbus-arguments">').append(
    argumentRows(text, 'inputs', inputs),
    argumentRows(text, 'outputs', outputs),
  );
  if (inputs.length === 0) return [table];
  const payload = JSON.stringify(samplePayload, null, 2);
  const copy = button('clipboard', { label: text.get('picker.copy') }, () => {
    RED.clipboard.copyText(payload, copy, 'clipboard.copyMessageValue');
  });
  const heading = $('<div class="plantbus-toolbar">').append(
    textElement('span', 'plantbus-heading', text.get('picker.payload')),
    copy,
  );
  return [table, heading, textElement('div', 'plantbus-lines', payload)];
}

function argumentRows(text: Text, kind: 'inputs' | 'outputs', list: ArgumentInfo[]): JQuery[] {
  const rows = list.map(({ name, dataType, valueRank, description, isOptional }) => [
    isOptional ? `${name} ${text.get('picker.optional')}` : name,
    dataType + arraySuffix(valueRank),
    description,
  ]);
  return (rows.length > 0 ? rows : [[text.get('picker.noArguments')]]).map((cells, index) =>
    $('<tr>').append(
      $('<th scope="row">').text(index === 0 ? text.get(`picker.${kind}`) : ''),
      cells.map((cell) => $('<td>').text(cell)),
    ),
  );
}
