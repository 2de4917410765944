import {
  AttributeIds,
  ContentFilterElement,
  DataType,
  ElementOperand,
  EventFilter,
  type FilterOperand,
  FilterOperator,
  LiteralOperand,
  makeNodeId,
  type NodeId,
  ObjectTypeIds,
  sameNodeId,
  SimpleAttributeOperand,
} from 'node-opcua';
import type { EventField } from './event-fields';
import { BASE_EVENT_TYPE, CONDITION_TYPE } from './event-types';

/** Part 9, 4.5 and Part 4, 5.12.1.5 have these pass any filter, and not every server keeps to that. */
const SIGNALS = [
  ObjectTypeIds.RefreshStartEventType,
  ObjectTypeIds.RefreshEndEventType,
  ObjectTypeIds.RefreshRequiredEventType,
  ObjectTypeIds.EventQueueOverflowEventType,
];

export interface Test {
  operator: FilterOperator;
  operands: (Test | FilterOperand)[];
}

/** Undefined if every event passes. It only spares the network: each event is judged here again. */
export function whereClause(type: NodeId, minSeverity: number): Test | undefined {
  const tests: Test[] = [];
  if (!sameNodeId(type, BASE_EVENT_TYPE)) tests.push(ofType(type));
  // The event that ends an alarm often has a low severity, and is wanted all the same.
  if (minSeverity > 0) tests.push(either(atLeast(minSeverity), ofType(CONDITION_TYPE)));
  const [first] = tests;
  if (!first) return undefined;
  const wanted = tests.length > 1 ? { operator: FilterOperator.And, operands: tests } : first;
  return SIGNALS.reduce((test, signal) => either(test, ofType(makeNodeId(signal))), wanted);
}

export function eventFilter(fields: EventField[], where: Test | undefined): EventFilter {
  const selectClauses = fields.map(({ declaredBy, path }) => ({
    typeDefinitionId: declaredBy,
    browsePath: path,
    attributeId: path.length === 0 ? AttributeIds.NodeId : AttributeIds.Value,
  }));
  const elements: ContentFilterElement[] = [];
  // An element may only refer to later ones (Part 4, 7.7.4.2).
  const add = ({ operator, operands }: Test): ElementOperand => {
    const element = new ContentFilterElement({ filterOperator: operator });
    const index = elements.push(element) - 1;
    element.filterOperands = operands.map((operand) => ('operator' in operand ? add(operand) : operand));
    return new ElementOperand({ index });
  };
  if (where) add(where);
  return new EventFilter({ selectClauses, whereClause: { elements } });
}

function ofType(type: NodeId): Test {
  const operand = new LiteralOperand({ value: { dataType: DataType.NodeId, value: type } });
  return { operator: FilterOperator.OfType, operands: [operand] };
}

function atLeast(severity: number): Test {
  const operands = [
    new SimpleAttributeOperand({
      typeDefinitionId: BASE_EVENT_TYPE,
      browsePath: [{ name: 'Severity' }],
      attributeId: AttributeIds.Value,
    }),
    new LiteralOperand({ value: { dataType: DataType.UInt16, value: severity } }),
  ];
  return { operator: FilterOperator.GreaterThanOrEqual, operands };
}

function either(...operands: [Test, Test]): Test {
  return { operator: FilterOperator.Or, operands };
}
