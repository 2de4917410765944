/** Chooses a type from a JavaScript value, where the server allows several. */
import { DataType } from 'node-opcua';
import { isRecord } from '../../../core/records';
import { type AbstractType, ANY, Misfit, simpleType, type ValueType } from './types';

export function inferType({ family }: AbstractType, cells: unknown[]): ValueType {
  const all = (test: (cell: unknown) => boolean): boolean => cells.every(test);
  const fitsIn = (min: number, max: number): boolean =>
    all((cell) => Number.isInteger(cell) && (cell as number) >= min && (cell as number) <= max);
  if (family === 'unsigned') return simpleType(fitsIn(0, 0xffffffff) ? DataType.UInt32 : DataType.UInt64);
  if (fitsIn(-0x80000000, 0x7fffffff) && !cells.some((cell) => Object.is(cell, -0))) return simpleType(DataType.Int32);
  if (family === 'integer' || all((cell) => typeof cell === 'bigint')) return simpleType(DataType.Int64);
  if (family === 'number' || all((cell) => typeof cell === 'number')) return simpleType(DataType.Double);
  if (all((cell) => typeof cell === 'boolean')) return simpleType(DataType.Boolean);
  if (all((cell) => typeof cell === 'string')) return simpleType(DataType.String);
  if (all((cell) => cell instanceof Date)) return simpleType(DataType.DateTime);
  if (all((cell) => cell instanceof Uint8Array)) return simpleType(DataType.ByteString);
  if (all((cell) => isRecord(cell) && ('_typeName' in cell || '_typeId' in cell))) {
    return simpleType(DataType.ExtensionObject);
  }
  if (cells.length > 1 || cells[0] === null) return ANY;
  throw new Misfit('has no OPC UA type. Give a dataType, or a _typeName for a structure');
}
