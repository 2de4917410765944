/** Between OPC UA's flat arrays with dimensions, and nested arrays. */
import { Misfit } from './types';

/** The last dimension varies fastest (Part 6, 5.2.2.16). */
export function nest(flat: unknown[], dimensions: number[]): unknown[] {
  if (flat.length === 0) return [];
  let rows = flat;
  for (const size of dimensions.slice(1).reverse()) {
    const cells = rows;
    rows = Array.from({ length: cells.length / size }, (_, row) => cells.slice(row * size, (row + 1) * size));
  }
  return rows;
}

export function flatten(nested: unknown[]): { flat: unknown[]; dimensions: number[] } {
  const dimensions = [nested.length];
  let flat = Array.from(nested);
  for (let first = flat[0]; Array.isArray(first); first = flat[0]) {
    const { length } = first;
    if (flat.some((row) => !Array.isArray(row) || row.length !== length)) throw ragged();
    dimensions.push(length);
    flat = flat.flatMap((row) => Array.from(row as unknown[]));
  }
  if (flat.some((cell) => Array.isArray(cell))) throw ragged();
  return { flat, dimensions };
}

/** A Buffer or a typed array counts as a list of its numbers. */
export function asList(plain: unknown): unknown[] | undefined {
  if (Array.isArray(plain)) return plain as unknown[];
  return ArrayBuffer.isView(plain) && !(plain instanceof DataView) ? Array.from(plain as Uint8Array) : undefined;
}

export function mapCells<T>(cells: unknown[], convert: (cell: unknown) => T): T[] {
  let index = 0;
  try {
    return cells.map((cell, at) => ((index = at), convert(cell)));
  } catch (error) {
    if (error instanceof Misfit) error.path = `[${index}]${error.path}`;
    throw error;
  }
}

function ragged(): Misfit {
  return new Misfit('is a matrix whose rows differ in length');
}
