import { DaTrigger } from '../../../lib/opcua/da/trigger';
import { defineNode } from '../../../lib/runtime/define-node';
import { opcuaConnection } from '../opcua-connection/node';
import { opcdaTriggerConfig } from './config';

export const opcdaTrigger = defineNode(opcdaTriggerConfig, ({ config, use, send, status, log }) => {
  status.show('busy', 'searching');
  const trigger = new DaTrigger(use(opcuaConnection, config.connection), config, {
    onValues: (values) => send({ payload: { type: 'opcda_trigger', values } }),
    onHealth({ live, missing }) {
      status.clearFault();
      if (missing === 0) status.show('ok', 'all', { live });
      else status.show('warning', 'some', { live, total: live + missing });
    },
    onFailure(error) {
      status.fault(error);
      log.warn(error);
    },
    onWarning: (warning) => log.warn(warning),
  });
  return { close: () => trigger.close() };
});
