import { setMaxListeners } from 'node:events';
import { FileAccess } from '../../../lib/opcua/files/file-access';
import { defineNode } from '../../../lib/runtime/define-node';
import { PacedSender } from '../../../lib/runtime/part-sender';
import { opcuaConnection } from '../opcua-connection/node';
import { opcuaFileConfig } from './config';

export const opcuaFile = defineNode(opcuaFileConfig, ({ config, use, status, log, closing, host }) => {
  const givingUp = new AbortController();
  setMaxListeners(0, givingUp.signal);
  const files = new FileAccess(
    use(opcuaConnection, config.connection),
    config,
    { closing, givingUp: givingUp.signal },
    {
      senderFor: (input) => new PacedSender(host, input, closing),
      onProgress(bytes, total = 0) {
        if (bytes > total) status.show('busy', 'bytes', { bytes });
        else status.show('busy', 'progress', { bytes, total });
      },
      onWarning: (warning) => log.warn(warning),
    },
  );

  return {
    async onInput(msg) {
      const result = await files.run(msg);
      const isWrite = config.mode.startsWith('Write');
      status.show('ok', isWrite ? 'written' : 'bytes', { bytes: Number(isWrite ? result.bytesWritten : result.size) });
      return result;
    },
    close: () => givingUp.abort(),
  };
});
