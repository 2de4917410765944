import { defineNode } from '../../../lib/runtime/define-node';
import { startTrigger } from '../../../lib/uns/trigger';
import { useNamespace } from '../connection';
import { unsTriggerConfig } from './config';

export const unsTrigger = defineNode(unsTriggerConfig, (context) => {
  const { config, id, log, status, send } = context;
  let total = 0;

  status.show('busy', 'subscribing');
  const close = startTrigger(useNamespace(context), config, {
    id,
    log,
    onRecord({ value, ...uns }) {
      status.show('ok', 'received', { total: ++total });
      send({ topic: uns.topic, payload: value, uns });
    },
    onListening() {
      status.clearFault();
      status.show('ok', total === 0 ? 'listening' : 'received', { total });
    },
    onFault(error) {
      status.fault(error);
      log.error(error);
    },
  });
  return { close };
});
