import { type Page, PAGE_SIZE } from '../../../lib/opcua/listing';
import { defineRoute } from '../../../lib/runtime/admin/route';
import { opcdaTriggerConfig } from '../opcda-trigger/config';
import { ask } from './session';

const { items, idFrom, namespace, prefix, root } = opcdaTriggerConfig.fields;

export const route = defineRoute({ items, idFrom, namespace, prefix, root }, async (context): Promise<Page<string>> => {
  const found = (await ask(context, 'daItems', context.input)).items;
  return { entries: found.slice(0, PAGE_SIZE).map(({ itemId }) => itemId), total: found.length };
});
