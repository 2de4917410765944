/** From a message to a command, and from its result to the properties of the answer. */
import { PlantbusError, quote } from '../../core/errors';
import type { Log } from '../../core/log';
import { isRecord } from '../../core/records';
import { toFlag, toNumber } from '../../settings/scalars';
import { looksLikeAddress } from '../address';
import { StatusError } from '../status';
import type { EmbeddedServer } from './embedded-server';
import { KEYS_BY_KIND, type ModelNode, parseNode } from './model';
import type { NewValue } from './protocol';

type Message = Record<string, unknown>;
type Handler = (msg: Message, server: EmbeddedServer, log: Log) => Promise<Message>;

const DEFAULT_SEVERITY = 500;

const HANDLERS: Record<string, Handler> = {
  addFolder: adding('folder'),
  addObject: adding('object'),
  addVariable: adding('variable'),
  addMethod: adding('method'),
  setValue,
  async setWritable(msg, server) {
    const writable = toFlag(msg.writable ?? msg.payload);
    if (typeof writable !== 'boolean') throw invalid('msg.writable is not true or false. Set it, or msg.payload');
    return { payload: await server.run({ name: 'setWritable', nodeId: text(msg, 'nodeId'), writable }) };
  },
  async deleteNode(msg, server) {
    return { payload: await server.run({ name: 'deleteNode', nodeId: text(msg, 'nodeId') }) };
  },
  async raiseEvent(msg, server) {
    const severity = toNumber(msg.severity ?? DEFAULT_SEVERITY);
    if (typeof severity !== 'number' || !Number.isInteger(severity) || severity < 1 || severity > 1000) {
      throw invalid('msg.severity is not a whole number from 1 to 1000. Correct it');
    }
    const message = text(msg, 'message', typeof msg.payload === 'string' ? msg.payload : '');
    await server.run({ name: 'raiseEvent', sourceNodeId: text(msg, 'sourceNodeId', 'Server'), message, severity });
    return {};
  },
  async trustCertificate(msg, server) {
    await server.run({ name: 'trustCertificate', thumbprint: text(msg, 'thumbprint') });
    return {};
  },
  getServerInfo: async (_msg, server) => ({ payload: await server.run({ name: 'getServerInfo' }) }),
};

export function runCommand(msg: Message, server: EmbeddedServer, log: Log): Promise<Message> {
  const name = text(msg, 'command', 'setValue');
  const handler = Object.hasOwn(HANDLERS, name) ? HANDLERS[name] : undefined;
  if (handler) return handler(msg, server, log);
  throw invalid(`There is no command ${quote(name)}. Use one of ${Object.keys(HANDLERS).join(', ')}`);
}

function adding(kind: ModelNode['kind']): Handler {
  return async (msg, server) => {
    const keys = ['nodeId', 'displayName', 'description', ...KEYS_BY_KIND[kind]];
    const node = parseNode({
      ...Object.fromEntries(keys.filter((key) => key !== 'children').map((key) => [key, msg[key]])),
      ...(kind === 'variable' && { type: msg.datatype ?? msg.dataType, value: msg.initialValue }),
      kind,
      name: text(msg, `${kind}Name`),
    });
    return { payload: await server.run({ name: 'add', parent: text(msg, 'parentNodeId', 'ObjectsFolder'), node }) };
  };
}

async function setValue(msg: Message, server: EmbeddedServer, log: Log): Promise<Message> {
  const results = await server.run({ name: 'setValue', values: valuesOf(msg) });
  const failures = results.filter(({ message }) => message !== undefined);
  const [first] = failures;
  if (first) {
    const error = new StatusError('OPCUA_SERVER_VALUE_REFUSED', first.statusCode, first.message ?? '');
    if (failures.length === results.length) throw error;
    log.warn(error);
  }
  return { results };
}

function valuesOf(msg: Message): NewValue[] {
  const { payload, topic } = msg;
  const mayBeBatch = isRecord(payload) || Array.isArray(payload);
  const nodeId = msg.nodeId ?? (looksLikeAddress(topic) || !mayBeBatch ? topic : undefined);
  if (nodeId !== undefined || !mayBeBatch) {
    // The HTTP nodes leave a number in msg.statusCode, which says nothing about the value.
    const statusCode = typeof msg.statusCode === 'string' ? msg.statusCode : undefined;
    return [{ nodeId: text({ nodeId }, 'nodeId'), value: payload, statusCode, sourceTimestamp: msg.sourceTimestamp }];
  }
  if (isRecord(payload) && !('nodeId' in payload && 'value' in payload)) {
    return Object.entries(payload).map(([key, value]) => ({ nodeId: key, value }));
  }
  return (Array.isArray(payload) ? payload : [payload]).map((item: unknown, index) => {
    if (isRecord(item) && typeof item.nodeId === 'string') {
      const { value, statusCode, sourceTimestamp } = item;
      return { nodeId: item.nodeId, value, statusCode, sourceTimestamp };
    }
    throw invalid(`Entry ${index} of the batch has no nodeId. Send {nodeId, value} objects, or set msg.nodeId`);
  });
}

function text(msg: Message, key: string, fallback = ''): string {
  const value = msg[key] === undefined || msg[key] === null || msg[key] === '' ? fallback : msg[key];
  if (typeof value === 'string' && value !== '') return value;
  throw invalid(`msg.${key} is missing, or is not text. Set it`);
}

function invalid(message: string): PlantbusError {
  return new PlantbusError('OPCUA_SERVER_COMMAND_INVALID', `${message}.`);
}
