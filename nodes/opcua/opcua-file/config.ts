import { addressProblems, connection } from '../../../lib/opcua/fields';
import { DEFAULT_CHUNK_SIZE, DEFAULT_MAX_BYTES, MAX_CHUNK_SIZE, MAX_MAX_BYTES } from '../../../lib/opcua/files/limits';
import { onError, retry } from '../../../lib/settings/common-fields';
import * as field from '../../../lib/settings/field';
import { defineConfig } from '../../../lib/settings/node-config';

export const opcuaFileConfig = defineConfig({
  type: 'opcua-file',
  fields: {
    connection,
    nodeId: field.text(),
    mode: field.choice(['Read', 'ReadSize', 'Write', 'WriteEraseExisting', 'WriteAppend']),
    format: field.choice(['buffer', 'utf8', 'lines', 'chunks']),
    encoding: field.text({ default: 'none' }),
    allowOverride: field.flag(false),
    chunkSize: field.integer({ default: DEFAULT_CHUNK_SIZE, min: 1, max: MAX_CHUNK_SIZE }),
    maxBytes: field.integer({ default: DEFAULT_MAX_BYTES, min: 1, max: MAX_MAX_BYTES }),
    acknowledge: field.flag(false),
    timeoutMs: field.duration({ default: 30_000, min: 1, max: 3_600_000 }),
    retry,
    onError,
  },
  check: ({ nodeId }) => addressProblems('nodeId', nodeId),
});
