/** What the two kinds of subscription share: their settings, their checks, and the message that the flow gets. */
import { PlantbusError, toPlantbusError } from '../../core/errors';
import { compileSchema } from '../../core/json-schema';
import type { Log } from '../../core/log';
import { isRecord } from '../../core/records';
import type { FailedNode, Receipt } from '../../delivery/receipt';
import type { Letter } from '../letters/letter';
import { decodePayload, type HeaderRecord, type PayloadFormat } from '../message';

export interface TriggerSettings {
  subject: string;
  format: PayloadFormat;
  ackMode: 'flow' | 'immediate';
  ackWaitMs: number;
  maxInFlight: number;
  schema: unknown;
  maxSchemaVersion: number | undefined;
}

export interface TriggerMessage extends Record<string, unknown> {
  topic: string;
  payload: unknown;
  nats: {
    subject: string;
    headers: HeaderRecord;
    replyTo?: string;
    stream?: string;
    sequence?: number;
    deliveryCount?: number;
    timestamp: string;
  };
  receipt?: Receipt;
}

export interface TriggerEvents {
  node: FailedNode;
  log: Log;
  onMessage(message: TriggerMessage): void;
  onListening(): void;
  /** The subscription does not work, until the next `onListening`. */
  onFault(error: PlantbusError): void;
  onDropped(reason: string, count: number): void;
}

export interface Trigger {
  close(): Promise<void>;
}

/** A JetStream message's receipt also tells a deadletter node what the trigger knows. */
export interface TriggerReceipt extends Receipt {
  original(): Omit<Letter, 'reason' | 'code'>;
  isBeingRetried(): boolean;
}

/** Decodes a payload, or gives the `PlantbusError` for which it must not reach the flow. */
export type PayloadReader = (data: Buffer) => unknown;

export function payloadReader({ format, schema, maxSchemaVersion }: TriggerSettings): PayloadReader {
  const checkSchema = schema === undefined ? undefined : compileSchema(schema);
  return (data) => {
    try {
      const payload = decodePayload(data, format);
      if (maxSchemaVersion !== undefined && isRecord(payload) && Number(payload.schema_version) > maxSchemaVersion) {
        return new PlantbusError(
          'NATS_SCHEMA_TOO_NEW',
          `The message has schema_version ${Number(payload.schema_version)}, and this flow reads up to ${maxSchemaVersion}. Update the flow, then replay it.`,
        );
      }
      const problem = checkSchema?.(payload);
      if (problem === undefined) return payload;
      return new PlantbusError(
        'NATS_SCHEMA_MISMATCH',
        `The message does not fit the schema: ${problem}. Correct its sender.`,
      );
    } catch (thrown) {
      return toPlantbusError(thrown);
    }
  };
}

export function noOutcome(ackWaitMs: number): PlantbusError {
  return new PlantbusError(
    'NATS_NO_OUTCOME',
    `The flow did not settle a message within ${ackWaitMs} ms. End each of its branches in a node that acknowledges or in a flow-ack node, or raise ackWaitMs.`,
    { transient: true, timedOut: true },
  );
}
