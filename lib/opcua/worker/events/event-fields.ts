/** Chooses the fields that an event is to carry. */
import { makeNodeId, NodeClass, type NodeId, ObjectTypeIds, ReferenceTypeIds } from 'node-opcua';
import { browse } from '../address-space/browse';
import type { Job } from '../job';
import { BASE_EVENT_TYPE, CONDITION_TYPE, type Lineage, subtypesOf } from './event-types';

const MAX_DEPTH = 3;
/** These describe a type, and are the same in every event. */
const CONSTANTS = /^(<.*>|TrueState|FalseState|SupportsFilteredRetain|InputArguments|OutputArguments)$/;

type Step = { namespaceIndex: number; name: string };

export interface EventField {
  /** Its name in the payload: `activeStateId` for `ActiveState/Id`. */
  key: string;
  declaredBy: NodeId;
  /** Empty for the ConditionId, which is the NodeId of the condition itself (Part 9, 5.5.2). */
  path: Step[];
  /** Left out of an event that does not have it, instead of being null. */
  isOptional?: boolean;
}

export interface FieldChoice {
  /** From all that is wanted to the least, for a server that refuses a long list or types that it lacks. */
  lists: EventField[][];
  /** Names that no type has. */
  unknown: string[];
}

const CORE = fieldsOf(BASE_EVENT_TYPE, 'EventId EventType SourceName Time Severity Message');
const BASE = fieldsOf(BASE_EVENT_TYPE, 'SourceNode ReceiveTime');
const IDENTITY = optional([
  { key: 'conditionId', declaredBy: CONDITION_TYPE, path: [] },
  ...fieldsOf(CONDITION_TYPE, 'BranchId Retain'),
]);
const STATES = optional([
  ...fieldsOf(CONDITION_TYPE, 'ConditionName Comment EnabledState EnabledState/Id'),
  ...fieldsOf(
    makeNodeId(ObjectTypeIds.AcknowledgeableConditionType),
    'AckedState AckedState/Id ConfirmedState ConfirmedState/Id',
  ),
  ...fieldsOf(makeNodeId(ObjectTypeIds.AlarmConditionType), 'ActiveState ActiveState/Id'),
]);

export async function chooseFields(job: Job, { types }: Lineage, names: string[]): Promise<FieldChoice> {
  const declared = await declaredFields(job, types.toReversed());
  if (names.length === 0) {
    const usual = [...CORE, ...BASE, ...IDENTITY, ...STATES];
    return { lists: [unique([...CORE, ...declared, ...usual]), usual, CORE], unknown: [] };
  }
  const known = [...CORE, ...declared, ...BASE, ...IDENTITY, ...STATES];
  const lookUp = (name: string): EventField | undefined => {
    const wanted = keyOf(stepsOf(name)).toLowerCase();
    return known.find(({ key }) => key.toLowerCase() === wanted);
  };
  if (!names.every(lookUp)) {
    const subtypes = (await subtypesOf(job, types[0] as NodeId)).map(({ nodeId }) => nodeId);
    known.push(...(await declaredFields(job, subtypes)));
  }
  // With BaseEventType a server follows the path in any event (Part 4, 7.22.3), though it may not list the field.
  const chosen = names.map((name) => ({ ...(lookUp(name) ?? field(BASE_EVENT_TYPE, name)), isOptional: false }));
  const wanted = unique([...CORE, ...chosen]);
  return { lists: [unique([...wanted, ...IDENTITY]), wanted, CORE], unknown: names.filter((name) => !lookUp(name)) };
}

async function declaredFields(job: Job, types: NodeId[]): Promise<EventField[]> {
  const fields: EventField[] = [];
  let level = types.map((nodeId) => ({ nodeId, declaredBy: nodeId, path: [] as Step[] }));
  for (let depth = 0; depth < MAX_DEPTH && level.length > 0; depth++) {
    const nodeIds = level.map(({ nodeId }) => nodeId);
    const results = await browse(job, nodeIds, { referenceType: ReferenceTypeIds.Aggregates }).catch(
      job.session.unlessLost([]),
    );
    level = level.flatMap(({ declaredBy, path: above }, index) =>
      (results[index]?.references ?? []).flatMap(({ nodeId, nodeClass, browseName: { namespaceIndex, name } }) => {
        if (!name || CONSTANTS.test(name) || nodeClass === NodeClass.Method) return [];
        const path = [...above, { namespaceIndex, name }];
        if (nodeClass === NodeClass.Variable) fields.push({ key: keyOf(path), declaredBy, path });
        return [{ nodeId, declaredBy, path }];
      }),
    );
  }
  return fields;
}

function fieldsOf(declaredBy: NodeId, names: string): EventField[] {
  return names.split(' ').map((name) => field(declaredBy, name));
}

function field(declaredBy: NodeId, name: string): EventField {
  const path = stepsOf(name);
  return { key: keyOf(path), declaredBy, path };
}

function optional(fields: EventField[]): EventField[] {
  return fields.map((each) => ({ ...each, isOptional: true }));
}

/** `ActiveState/Id`, `ActiveState.Id` or `2:BatchId`. */
function stepsOf(text: string): Step[] {
  return text.split(/[/.]/).map((step) => {
    const [, index = '0', name = ''] = /^(?:(\d{1,4}):)?(.*)$/s.exec(step) ?? [];
    return { namespaceIndex: Number(index), name };
  });
}

function keyOf(path: Step[]): string {
  const joined = path.map(({ name }) => name).join('');
  return joined.charAt(0).toLowerCase() + joined.slice(1);
}

function unique(fields: EventField[]): EventField[] {
  const keys = new Set<string>();
  return fields.filter(({ key }) => !keys.has(key) && keys.add(key));
}
