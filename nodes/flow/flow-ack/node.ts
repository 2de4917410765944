import { flowOutcome } from '../../../lib/delivery/flow-outcome';
import { receiptOf } from '../../../lib/delivery/receipt';
import { defineNode } from '../../../lib/runtime/define-node';
import { flowAckConfig } from './config';

export const flowAck = defineNode(flowAckConfig, ({ config, id, name, status }) => {
  const node = { id, name, type: flowAckConfig.type };
  let total = 0;

  return {
    onInput(msg) {
      const receipt = receiptOf(msg);
      if (receipt) {
        const response = config.respond ? { payload: msg.payload, statusCode: msg.statusCode } : undefined;
        receipt.settle(flowOutcome(config.outcome, node, msg.error, response), msg.parts);
        status.show('ok', config.outcome, { total: ++total });
      } else {
        status.show('idle', 'noReceipt');
      }
      return {};
    },
  };
});
