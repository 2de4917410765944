import type { PublishResult } from '../../../lib/nats/publish/batch';
import { createSender } from '../../../lib/nats/publish/sender';
import { defineNode } from '../../../lib/runtime/define-node';
import { expressionsOf } from '../../../lib/runtime/expressions';
import { showOutbox } from '../../../lib/runtime/outbox-status';
import type { Message } from '../../../lib/runtime/red';
import { variableLookup } from '../../../lib/runtime/settings';
import { type Composed, compileRecords, withoutOversized } from '../../../lib/uns/compose';
import { describePublish, explainFailure, skippedWarning } from '../../../lib/uns/publish';
import { useNamespace } from '../connection';
import { unsPublishConfig } from './config';

export const unsPublish = defineNode(unsPublishConfig, (context) => {
  const { config, id, name, host, log, status, closing } = context;
  const namespace = useNamespace(context);
  const { connection, stream } = namespace;
  const expressions = expressionsOf(host);
  const compose = compileRecords(
    namespace,
    config,
    `flow:${variableLookup(host)('NR_FLOW_NAME') ?? ''}:${id}`,
    expressions,
  );
  const send = createSender(
    connection,
    { ...config, jetstream: true, skipsOversized: config.input === 'samples' },
    { id, name, type: unsPublishConfig.type },
    closing,
  );
  const endings = [namespace.keepStream(log), showOutbox(status, connection.outbox)];
  let total = 0;

  async function publish(msg: Message, composed: Composed): Promise<Message> {
    let result: PublishResult;
    try {
      result = await send(msg, composed.messages);
    } catch (error) {
      throw explainFailure(error, composed);
    }
    const sent = withoutOversized(composed, result);
    sent.skipped?.forEach((sample) => {
      status.countDropped('sample_unfit');
      log.warn(skippedWarning(sample));
    });
    total += sent.messages.length;
    status.show('ok', 'confirmed', { total });
    return { uns: describePublish(sent, result) };
  }

  return {
    onInput: (msg) => expressions.run(msg, (results) => publish(msg, compose(msg, results)), stream.preparing),
    close: () => endings.forEach((end) => end()),
  };
});
