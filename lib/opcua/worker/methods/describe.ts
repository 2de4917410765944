/** A method's signature as plain data, for whoever writes the payload. */
import { AttributeIds, DataType, DataTypeIds, type QualifiedName } from 'node-opcua';
import { setOwn } from '../../../core/records';
import type { ArgumentInfo, MethodInfo } from '../../reports';
import { nodeIdText } from '../address-space/node-ids';
import { readValues } from '../address-space/read';
import type { StructureType, ValueType } from '../codec/types';
import type { Job } from '../job';
import { forgetMethod, locateMethod, type MethodAddress, noSuchMethod, type Parameter, signatureOf } from './signature';

const SAMPLES: Partial<Record<DataType, unknown>> = {
  [DataType.Boolean]: false,
  [DataType.Int64]: '0',
  [DataType.UInt64]: '0',
  [DataType.String]: '',
  [DataType.XmlElement]: '',
  [DataType.ByteString]: '',
  [DataType.LocalizedText]: '',
  [DataType.QualifiedName]: '',
  [DataType.DateTime]: '2000-01-01T00:00:00.000Z',
  [DataType.Guid]: '00000000-0000-0000-0000-000000000000',
  [DataType.NodeId]: 'i=0',
  [DataType.ExpandedNodeId]: 'i=0',
  [DataType.StatusCode]: 'Good',
  [DataType.ExtensionObject]: null,
  [DataType.DataValue]: { value: 0, statusCode: 'Good' },
  [DataType.DiagnosticInfo]: '',
};

/** Asks the server anew each time. */
export async function methodSignature(job: Job, address: MethodAddress): Promise<MethodInfo> {
  const { namespaces } = job.session;
  const { objectId, methodId } = await locateMethod(job, address);
  forgetMethod(job, address, methodId);
  const { isListed, inputs = [], outputs = [] } = await signatureOf(job, methodId);
  if (!isListed) throw noSuchMethod(methodId);
  return {
    objectId: namespaces.uriForm(objectId),
    methodId: namespaces.uriForm(methodId),
    inputs: await describe(job, inputs),
    outputs: await describe(job, outputs),
    samplePayload: sampleRecord(inputs, []),
  };
}

async function describe(job: Job, parameters: Parameter[]): Promise<ArgumentInfo[]> {
  const ids = parameters.map(({ dataTypeId }) => dataTypeId);
  const names = (await readValues(job, ids, AttributeIds.BrowseName)) as (QualifiedName | undefined)[];
  return parameters.map(({ name, dataTypeId, valueRank, description, isOptional }, index) => {
    const standard = dataTypeId.namespace === 0 ? DataTypeIds[dataTypeId.value as number] : undefined;
    const dataType = standard ?? names[index]?.name ?? nodeIdText(dataTypeId);
    return { name, dataType, valueRank, description, ...(isOptional && { isOptional }) };
  });
}

function sampleRecord(
  members: Pick<Parameter, 'name' | 'type' | 'valueRank'>[],
  enclosing: ValueType[],
): Record<string, unknown> {
  const sample: Record<string, unknown> = {};
  for (const { name, type, valueRank } of members) {
    // A structure can hold itself, in an array or an optional field.
    const isRecursive = enclosing.includes(type);
    let value = isRecursive ? [] : sampleOf(type, enclosing);
    for (let rank = 0; !isRecursive && valueRank >= 0 && rank < Math.max(valueRank, 1); rank++) value = [value];
    if (!isRecursive || valueRank >= 0) setOwn(sample, name, value);
  }
  return sample;
}

function sampleOf(type: ValueType, enclosing: ValueType[]): unknown {
  if (type.kind === 'structure') return sampleStructure(type, enclosing);
  if (type.kind === 'enum') return [...type.values.keys()][0] ?? 0;
  return type.kind === 'simple' && type.builtIn in SAMPLES ? SAMPLES[type.builtIn] : 0;
}

function sampleStructure(type: StructureType, enclosing: ValueType[]): unknown {
  const { fields, isUnion } = type;
  return fields ? sampleRecord(isUnion ? fields.slice(0, 1) : fields, [...enclosing, type]) : null;
}
