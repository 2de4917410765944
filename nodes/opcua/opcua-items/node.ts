import { defineNode } from '../../../lib/runtime/define-node';
import { opcuaItemsConfig } from './config';

export const opcuaItems = defineNode(opcuaItemsConfig, ({ config }) => {
  const rows = config.items.map(({ nodeId, name, dataType, value }) => ({
    nodeId,
    ...(name !== '' && { name }),
    ...(dataType !== '' && { dataType }),
    ...(value !== undefined && { value }),
  }));

  return {
    onInput(msg) {
      // The flow may change what it is given.
      const own = structuredClone(rows);
      if (config.collect) return { items: [...(Array.isArray(msg.items) ? (msg.items as unknown[]) : []), ...own] };
      const { nodeId, dataType = 'auto', value } = own[0] ?? {};
      return { nodeId, dataType, ...(value !== undefined && { payload: value }) };
    },
  };
});
