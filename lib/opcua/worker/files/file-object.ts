/** An object of FileType or of a subtype (Part 20, 4.2): its methods and its properties. */
import {
  CallRequest,
  type CallResponse,
  DataType,
  makeNodeId,
  MethodIds,
  type NodeId,
  VariableIds,
  VariantArrayType,
  type VariantOptions,
} from 'node-opcua';
import { PlantbusError, quote } from '../../../core/errors';
import type { Effect } from '../../faults';
import { statusError } from '../../status';
import { browse } from '../address-space/browse';
import { readValues } from '../address-space/read';
import type { Job } from '../job';
import { isBadStatus, statusName } from '../status-codes';

/** Some servers leave the methods on the type, and a Call may name those too (Part 4, 5.12.2). */
const METHODS_OF_TYPE = {
  Open: MethodIds.FileType_Open,
  Close: MethodIds.FileType_Close,
  Read: MethodIds.FileType_Read,
  Write: MethodIds.FileType_Write,
  GetPosition: MethodIds.FileType_GetPosition,
  SetPosition: MethodIds.FileType_SetPosition,
  OpenWithMasks: MethodIds.TrustListType_OpenWithMasks,
  CloseAndUpdate: MethodIds.TrustListType_CloseAndUpdate,
  AddCertificate: MethodIds.TrustListType_AddCertificate,
  RemoveCertificate: MethodIds.TrustListType_RemoveCertificate,
};

export const REFUSED = 'OPCUA_FILE_REFUSED';

export type Method = keyof typeof METHODS_OF_TYPE;

/** Each is undefined if the server does not give it. */
export interface FileProperties {
  size: number | undefined;
  openCount: number | undefined;
  isWritable: boolean | undefined;
  maxByteString: number | undefined;
}

export class FileObject {
  private constructor(
    readonly address: string,
    readonly nodeId: NodeId,
    private readonly children: Map<string, NodeId>,
  ) {}

  static async find(job: Job, address: string): Promise<FileObject> {
    const nodeId = await job.session.resolver.resolve(job, address);
    const { statusCode = 'Good', references = [] } = (await browse(job, [nodeId]))[0] ?? {};
    if (statusCode !== 'Good') {
      job.session.resolver.forget(address);
      throw statusError(REFUSED, `Cannot find ${quote(address)}`, statusCode);
    }
    // Some servers put the standard names in their own namespace. Where both exist, the standard one is last and wins.
    const ordered = references.toSorted((a, b) => b.browseName.namespaceIndex - a.browseName.namespaceIndex);
    const children = new Map(ordered.map((child) => [child.browseName.name ?? '', child.nodeId]));
    if (children.has('Open') || children.has('OpenCount')) return new FileObject(address, nodeId, children);
    throw new PlantbusError(
      'OPCUA_FILE_NOT_A_FILE',
      `${quote(address)} is not a file, or this user may not see its methods. Name an object of FileType (i=11575).`,
    );
  }

  async properties(job: Job): Promise<FileProperties> {
    const names = ['Size', 'OpenCount', 'Writable', 'MaxByteStringLength'].filter((name) => this.children.has(name));
    const [serverLimit, ...values] = await readValues(job, [
      makeNodeId(VariableIds.Server_ServerCapabilities_MaxByteStringLength),
      ...names.map((name) => this.children.get(name) as NodeId),
    ]);
    const valueOf = (name: string): unknown => values[names.indexOf(name)];
    const limits = [valueOf('MaxByteStringLength'), serverLimit].flatMap((limit) => numberOf(limit) || []);
    return {
      size: numberOf(valueOf('Size')),
      openCount: numberOf(valueOf('OpenCount')),
      isWritable: valueOf('Writable') as boolean | undefined,
      maxByteString: limits.length > 0 ? Math.min(...limits) : undefined,
    };
  }

  request(method: Method, inputArguments: VariantOptions[]): CallRequest {
    const methodId = this.children.get(method) ?? makeNodeId(METHODS_OF_TYPE[method]);
    return new CallRequest({ methodsToCall: [{ objectId: this.nodeId, methodId, inputArguments }] });
  }

  /** Gives the method's one result, if it has one. */
  async call(job: Job, method: Method, inputs: VariantOptions[], effect?: Effect): Promise<unknown> {
    return this.resultOf(method, await job.send<CallResponse>(this.request(method, inputs), effect));
  }

  resultOf(method: Method, response: CallResponse): unknown {
    return firstOutput(response, `${method} on ${quote(this.address)}`);
  }
}

export function firstOutput({ results }: CallResponse, what: string): unknown {
  const result = results?.[0];
  if (result && !isBadStatus(result.statusCode)) return result.outputArguments?.[0]?.value as unknown;
  throw statusError(
    REFUSED,
    `The server refused ${what}`,
    result ? statusName(result.statusCode) : 'BadUnknownResponse',
  );
}

/** node-opcua gives a 64-bit integer as its high and its low half. */
export function numberOf(value: unknown): number | undefined {
  if (typeof value === 'number') return value;
  return Array.isArray(value) && value.length === 2 ? Number(value[0]) * 2 ** 32 + Number(value[1]) : undefined;
}

export function uint64(value: number): VariantOptions {
  const halves = [Math.floor(value / 2 ** 32), value % 2 ** 32];
  return { dataType: DataType.UInt64, arrayType: VariantArrayType.Scalar, value: halves };
}

export function uint32(value: number): VariantOptions {
  return { dataType: DataType.UInt32, value };
}
