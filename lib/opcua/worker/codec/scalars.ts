/** The built-in types that hold no other value: their bytes, and their form in a message. */
import * as ua from 'node-opcua';
import { toFlag } from '../../../settings/scalars';
import { isAddress, type NodeAddress, parseAddress } from '../../address';
import { expandedNodeIdText, nodeIdText, qualifiedNameText, toNodeId } from '../address-space/node-ids';
import { doubleToPlain, floatToPlain, toDouble, toFloat, toInteger, toWords, wordsToText } from './numbers';
import { dateToPlain, toDate } from './times';
import { Misfit } from './types';

const { DataType } = ua;
const GUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;
const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;

/** Finds a namespace by its URI. */
export type NamespaceLookup = (uri: string) => number | undefined;

/** `Value` is node-opcua's form. */
export interface Scalar<Value = unknown> {
  read(stream: ua.BinaryStream): Value;
  write(value: Value, stream: ua.BinaryStream): void;
  toPlain(value: Value): unknown;
  /** Throws a `Misfit`. */
  fromPlain(plain: unknown, namespaces: NamespaceLookup): Value;
}

function scalar<Value>(
  read: Scalar<Value>['read'],
  write: Scalar<Value>['write'],
  fromPlain: Scalar<Value>['fromPlain'],
  toPlain: Scalar<Value>['toPlain'] = (value) => value,
): Scalar {
  return { read, write, fromPlain, toPlain };
}

function integer(read: Scalar<number>['read'], write: Scalar<number>['write'], min: number, max: number): Scalar {
  return scalar(read, write, (plain) => toInteger(plain, min, max));
}

function long(isSigned: boolean): Scalar {
  return scalar<number[]>(
    ua.decodeUInt64,
    ua.encodeUInt64,
    (plain) => toWords(plain, isSigned),
    ([high = 0, low = 0]) => wordsToText([high, low], isSigned),
  );
}

const text = scalar(ua.decodeString, ua.encodeString, toText);

export const SCALARS: Partial<Record<ua.DataType, Scalar>> = {
  [DataType.Boolean]: scalar(ua.decodeBoolean, ua.encodeBoolean, toBoolean),
  [DataType.SByte]: integer(ua.decodeInt8, ua.encodeInt8, -0x80, 0x7f),
  [DataType.Byte]: integer(ua.decodeUInt8, ua.encodeUInt8, 0, 0xff),
  [DataType.Int16]: integer(ua.decodeInt16, ua.encodeInt16, -0x8000, 0x7fff),
  [DataType.UInt16]: integer(ua.decodeUInt16, ua.encodeUInt16, 0, 0xffff),
  [DataType.Int32]: integer(ua.decodeInt32, ua.encodeInt32, -0x80000000, 0x7fffffff),
  [DataType.UInt32]: integer(ua.decodeUInt32, ua.encodeUInt32, 0, 0xffffffff),
  [DataType.Int64]: long(true),
  [DataType.UInt64]: long(false),
  [DataType.Float]: scalar(ua.decodeFloat, ua.encodeFloat, toFloat, floatToPlain),
  [DataType.Double]: scalar(ua.decodeDouble, ua.encodeDouble, toDouble, doubleToPlain),
  [DataType.String]: text,
  [DataType.XmlElement]: text,
  [DataType.DateTime]: scalar(ua.decodeDateTime, ua.encodeDateTime, toDate, dateToPlain),
  [DataType.Guid]: scalar(ua.decodeGuid, ua.encodeGuid, toGuid),
  [DataType.ByteString]: scalar<Buffer | null>(
    (stream) => stream.readByteStream(),
    (bytes, stream) => (bytes ? stream.writeByteStream(bytes) : stream.writeInteger(-1)),
    toBytes,
    (bytes) => bytes?.toString('base64') ?? null,
  ),
  [DataType.NodeId]: scalar(ua.decodeNodeId, ua.encodeNodeId, toLocalNodeId, nodeIdText),
  [DataType.ExpandedNodeId]: scalar(ua.decodeExpandedNodeId, ua.encodeExpandedNodeId, toExpandedId, expandedNodeIdText),
  [DataType.StatusCode]: scalar(ua.decodeStatusCode, ua.encodeStatusCode, toStatusCode, statusCodeText),
  [DataType.QualifiedName]: scalar(ua.decodeQualifiedName, ua.encodeQualifiedName, toQualifiedName, qualifiedNameText),
  [DataType.LocalizedText]: scalar(
    ua.decodeLocalizedText,
    ua.encodeLocalizedText,
    toLocalizedText,
    (localized) => localized?.text ?? null,
  ),
};

function toBoolean(plain: unknown): boolean {
  const flag = toFlag(plain);
  if (typeof flag === 'boolean') return flag;
  throw new Misfit('is not true or false');
}

function toText(plain: unknown): string | null {
  if (typeof plain === 'number' || typeof plain === 'boolean' || typeof plain === 'bigint') return String(plain);
  if (plain !== null && typeof plain !== 'string') throw new Misfit('is not text');
  if (plain !== null && /\p{Surrogate}/u.test(plain)) throw new Misfit('has half a character, which UTF-8 cannot hold');
  return plain;
}

function toGuid(plain: unknown): string {
  if (typeof plain === 'string' && GUID.test(plain)) return plain.toUpperCase();
  throw new Misfit('is not a GUID');
}

export function toBytes(plain: unknown): Buffer | null {
  if (plain === null) return null;
  if (plain instanceof Uint8Array) return Buffer.from(plain);
  if (typeof plain === 'string' && plain.length % 4 === 0 && BASE64.test(plain)) return Buffer.from(plain, 'base64');
  throw new Misfit('is not base64 text or a Buffer');
}

/** A value may hold the empty identifiers that no address has. */
function toNodeAddress(plain: unknown): NodeAddress {
  const [, prefix, empty] = (typeof plain === 'string' && /^(ns=\d+;|nsu=[^;]+;)?([sb]=)$/.exec(plain)) || [];
  const given = empty ? `${prefix ?? ''}i=0` : plain;
  const address = isAddress(given) ? parseAddress(given) : undefined;
  if (address?.kind === 'node') return { ...address, identifier: empty ?? address.identifier };
  throw new Misfit('is not a NodeId');
}

export function toLocalNodeId(plain: unknown, namespaces: NamespaceLookup): ua.NodeId {
  const { namespace, identifier } = toNodeAddress(plain);
  const index = typeof namespace === 'number' ? namespace : namespaces(namespace);
  if (index === undefined) throw new Misfit('is in a namespace that the server does not have');
  return toNodeId(index, identifier);
}

function toExpandedId(plain: unknown): ua.ExpandedNodeId {
  const [, server = '0', local = plain] = (typeof plain === 'string' && /^svr=(\d+);(.*)$/s.exec(plain)) || [];
  const { namespace, identifier } = toNodeAddress(local);
  const { identifierType, value } = toNodeId(0, identifier);
  const [index, uri] = typeof namespace === 'number' ? [namespace, null] : [0, namespace];
  return new ua.ExpandedNodeId(identifierType, value, index, uri, toInteger(server, 0, 0xffffffff));
}

function statusCodeText(status: ua.StatusCode): string {
  return (status.value & 0xffff) === 0 ? status.name : `0x${status.value.toString(16).toUpperCase().padStart(8, '0')}`;
}

export function toStatusCode(plain: unknown): ua.StatusCode {
  const named: unknown = typeof plain === 'string' ? Reflect.get(ua.StatusCodes, plain) : undefined;
  if (named instanceof ua.StatusCode) return named;
  const code = typeof plain === 'string' && /^0x[0-9a-f]{8}$/i.test(plain) ? Number(plain) : plain;
  const status = typeof code === 'number' ? ua.getStatusCodeFromCode(code) : undefined;
  if (status && status.value === code) return status;
  throw new Misfit('is not a status code');
}

function toQualifiedName(plain: unknown): ua.QualifiedName {
  const [, index = '0', name] = /^(?:(\d+):)?(.*)$/s.exec(toText(plain) ?? '') ?? [];
  return Object.assign(new ua.QualifiedName(), { namespaceIndex: toInteger(index, 0, 0xffff), name });
}

function toLocalizedText(plain: unknown): ua.LocalizedText {
  return Object.assign(new ua.LocalizedText(), { text: toText(plain) });
}
