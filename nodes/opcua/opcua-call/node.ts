import { toPlantbusError } from '../../../lib/core/errors';
import { runList } from '../../../lib/opcua/call/call-list';
import { planCalls } from '../../../lib/opcua/call/call-message';
import { Caller } from '../../../lib/opcua/call/caller';
import { CallError } from '../../../lib/opcua/call/status-info';
import { defineNode } from '../../../lib/runtime/define-node';
import type { Message } from '../../../lib/runtime/red';
import { opcuaConnection } from '../opcua-connection/node';
import { opcuaCallConfig } from './config';

export const opcuaCall = defineNode(opcuaCallConfig, ({ config, use, status, closing }) => {
  const caller = new Caller(use(opcuaConnection, config.connection), config, closing);
  let total = 0;

  async function run(msg: Message): Promise<Message> {
    const plan = planCalls(msg, config);
    if (plan.kind === 'one') return { ...(await caller.call(plan.call)) };
    const start = performance.now();
    const { results, error } = await runList(caller, plan, config.idempotent);
    msg.results = results;
    if (error) throw error;
    return {
      payload: structuredClone(results.map(({ payload }) => payload)),
      statusCode: results.find(({ statusCode }) => statusCode !== 'Good')?.statusCode ?? 'Good',
      executionTime: Math.round(performance.now() - start),
    };
  }

  return {
    async onInput(msg) {
      try {
        const output = await run(msg);
        // It would be that of an earlier call, for which this one is the fallback.
        delete msg.statusInfo;
        status.show('ok', 'called', { total: ++total });
        return output;
      } catch (thrown) {
        const error = CallError.from(toPlantbusError(thrown));
        Object.assign(msg, { statusCode: error.info.statusCode, statusInfo: error.info });
        throw error;
      }
    },
  };
});
