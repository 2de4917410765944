import {
  AttributeIds,
  DataType,
  type EventFieldList,
  NodeId,
  ObjectTypeIds,
  type StatusCode,
  type Variant,
} from 'node-opcua';
import { PlantbusError, quote } from '../../../core/errors';
import { setOwn } from '../../../core/records';
import type { EventSource, Notice, PlantEvent } from '../../events/protocol';
import { remedyFor, StatusError } from '../../status';
import { nodeIdText } from '../address-space/node-ids';
import type { Job } from '../job';
import { isBadStatus } from '../status-codes';
import type { ItemSet } from '../subscriptions/item-set';
import { chooseFields, type EventField } from './event-fields';
import { eventFilter, whereClause } from './event-filter';
import { BASE_EVENT_TYPE, CONDITION_TYPE, findEventType, lineageOf } from './event-types';

const NOT_A_NOTIFIER = ['BadAttributeIdInvalid', 'BadNotReadable', 'BadFilterNotAllowed'];
const FILTER_REFUSAL = /Filter|Operand|TypeDefinition|BrowseName|TooMany(Op|Arg)|TooLarge|NotSupported|NotImplemented/;
const EVENT_TYPE_AT = 1;
const SIGNALS = new Map<string, Exclude<Notice['kind'], 'event'> | 'refreshRequired'>([
  [`i=${ObjectTypeIds.RefreshStartEventType}`, 'refreshStart'],
  [`i=${ObjectTypeIds.RefreshEndEventType}`, 'refreshEnd'],
  [`i=${ObjectTypeIds.RefreshRequiredEventType}`, 'refreshRequired'],
  [`i=${ObjectTypeIds.EventQueueOverflowEventType}`, 'overflow'],
]);

/** One object whose events are wanted, and its monitored item. */
export class Notifier {
  subscriptionId = 0;
  /** False for a type that cannot be a condition. */
  hasConditions = true;
  isRefreshDue = false;
  private typeKey = '';
  private fields: EventField[] = [];

  constructor(readonly source: EventSource) {}

  /** Asks for less and less until the server takes the filter. Gives the warnings. */
  async subscribe(job: Job, items: ItemSet<Notifier, EventFieldList>, queueSize: number): Promise<PlantbusError[]> {
    const { source } = this;
    const nodeId = await job.session.resolver.resolve(job, source.nodeId);
    const type = await findEventType(job, source.eventType);
    const lineage = await lineageOf(job, type);
    const { lists, unknown } = await chooseFields(job, lineage, source.fields);
    const where = whereClause(type, source.minSeverity);
    this.typeKey = nodeIdText(type);
    this.hasConditions =
      !lineage.isComplete ||
      this.typeKey === nodeIdText(BASE_EVENT_TYPE) ||
      lineage.keys.includes(nodeIdText(CONDITION_TYPE));

    let statusCode = '';
    for (const fields of lists) {
      for (const test of new Set([where, undefined])) {
        this.fields = fields;
        const filter = eventFilter(fields, test);
        const spec = { key: this, nodeId, attributeId: AttributeIds.EventNotifier, filter, queueSize };
        const [result] = await items.add(job, [{ ...spec, samplingIntervalMs: 0, discardOldest: true }]);
        if (result?.granted) {
          this.subscriptionId = result.granted.subscriptionId;
          this.isRefreshDue = true;
          return warnings(unknown, fields === lists[0] ? undefined : fields);
        }
        statusCode = result?.statusCode ?? 'BadUnknownResponse';
        if (NOT_A_NOTIFIER.includes(statusCode) || !FILTER_REFUSAL.test(statusCode))
          throw this.refusal(job, statusCode);
      }
    }
    throw this.refusal(job, statusCode);
  }

  /** Undefined for what is not an event of the wanted type. */
  async read(job: Job, { eventFields: variants }: EventFieldList): Promise<Notice | 'refreshRequired' | undefined> {
    // When a session is resumed, node-opcua's server sends a data change for an event item too.
    if (!variants?.length) return undefined;
    const source = this.source.nodeId;
    const type: unknown = variants[EVENT_TYPE_AT]?.value;
    const signal = type instanceof NodeId ? SIGNALS.get(nodeIdText(type)) : undefined;
    if (signal) return signal === 'refreshRequired' ? signal : { kind: signal, source };
    const lineage = type instanceof NodeId ? await lineageOf(job, type) : undefined;
    if (lineage?.isComplete && !lineage.keys.includes(this.typeKey)) return undefined;

    const values = await job.session.codec.eventFields(job, variants);
    const event: Record<string, unknown> = {};
    this.fields.forEach(({ key, isOptional }, index) => {
      const value = isAbsent(key, variants[index]) ? null : values[index];
      if (value !== null || !isOptional) setOwn(event, key, value);
    });
    if (event.conditionId === null) delete event.conditionId;
    event.eventTypeName = lineage?.name ?? null;
    return { kind: 'event', source, event: event as PlantEvent };
  }

  private refusal(job: Job, statusCode: string): StatusError {
    job.session.resolver.forget(this.source.nodeId);
    const remedy = NOT_A_NOTIFIER.includes(statusCode)
      ? 'Choose an object that gives events, such as Server.'
      : remedyFor(statusCode);
    const message = `Cannot subscribe to the events of ${quote(this.source.nodeId)}: ${statusCode}. ${remedy}`;
    return new StatusError('OPCUA_EVENTS_FAILED', statusCode, message);
  }
}

/** In place of a field that it cannot give, a server may send a bad status (Part 4, 7.22.3), or the null NodeId. */
function isAbsent(key: string, variant: Variant | undefined): boolean {
  const value: unknown = variant?.value;
  if (!variant || (value instanceof NodeId && value.isEmpty())) return true;
  const holdsStatus = /quality|status|result/i.test(key);
  return variant.dataType === DataType.StatusCode && !holdsStatus && isBadStatus(value as StatusCode);
}

function warnings(unknown: string[], reducedTo: EventField[] | undefined): PlantbusError[] {
  const found: PlantbusError[] = [];
  if (unknown.length > 0) {
    const message = `No event type lists the field ${unknown.map((name) => quote(name)).join(', ')}, so it may be null. Check its spelling.`;
    found.push(new PlantbusError('OPCUA_EVENT_FIELD_UNKNOWN', message));
  }
  if (reducedTo) {
    const message = `The server refused the list of fields, so events have only ${reducedTo.map(({ key }) => key).join(', ')}. Name fewer fields.`;
    found.push(new PlantbusError('OPCUA_EVENT_FIELDS_REDUCED', message));
  }
  return found;
}
