import { messageOf, quote } from '../../core/errors';
import { toDuration } from '../../settings/scalars';
import { parseAddress } from '../address';
import { decodeText } from './decode';
import { unguardFormula } from './formula-guard';
import { type DecimalMark, decimalMarkOf, readNumber } from './numbers';
import { readTable, type Row } from './table';
import { DEADBAND_TYPES, type LineProblem, type TagRow, UnreadableList } from './tag-row';

export type { TagRow } from './tag-row';

export const MAX_TAG_LIST_BYTES = 64 * 1024 * 1024;
/** A UInt32. A larger one cannot be sent, and would fail the call for all other tags too. */
const MAX_QUEUE_SIZE = 0xffffffff;
const NUMBER_COLUMNS = ['samplingIntervalMs', 'queueSize', 'deadband'] as const;

export interface TagList {
  /** The good rows. */
  items: TagRow[];
  /** One for each bad row, in the order of the file. */
  problems: LineProblem[];
}

/** Reads a tag list as a spreadsheet or a person saved it. `textColumns` are further members, taken as text. */
export function readTagList(file: Uint8Array, textColumns: string[] = []): TagList {
  try {
    if (file.length > MAX_TAG_LIST_BYTES) throw new UnreadableList(1, 'The file is larger than 64 MiB. Split it.');
    return readText(decodeText(file), textColumns);
  } catch (error) {
    if (error instanceof UnreadableList) return { items: [], problems: [{ line: error.line, message: error.message }] };
    throw error;
  }
}

function readText(text: string, textColumns: string[]): TagList {
  const { rows, problems, delimiter } = readTable(text, textColumns);
  if (rows.length === 0 && problems.length === 0) {
    throw new UnreadableList(1, 'No tags were found. Head a column "nodeId", or give one address a line.');
  }
  const fileMark = decimalMarkOf(
    rows.flatMap(({ cells }) => NUMBER_COLUMNS.flatMap((name) => cells[name]?.trim() ?? [])),
  );
  // Where commas part the cells, a point is a decimal point, unless other numbers in the file show otherwise.
  const markFor = (cell: string): DecimalMark | undefined =>
    fileMark ?? (delimiter === ',' && cell.includes('.') ? '.' : undefined);

  const items: TagRow[] = [];
  for (const row of rows) {
    try {
      const tag = toTag(row, markFor);
      for (const name of textColumns) {
        const cell = row.cells[name]?.trim();
        if (cell) Object.assign(tag, { [name]: unguardFormula(cell) });
      }
      items.push(tag);
    } catch (error) {
      problems.push({ line: row.line, message: messageOf(error) });
    }
  }
  return { items, problems: problems.sort((a, b) => a.line - b.line) };
}

function toTag({ cells }: Row, markFor: (cell: string) => DecimalMark | undefined): TagRow {
  const nodeId = cells.nodeId?.trim();
  if (!nodeId) throw new Error('The row has no nodeId. Fill it in, or remove the row.');
  parseAddress(nodeId);

  const tag: TagRow = { nodeId };
  const name = cells.name?.trim();
  if (name) tag.name = unguardFormula(name);
  const deadbandType = cells.deadbandType?.trim();
  if (deadbandType) tag.deadbandType = toDeadbandType(deadbandType);
  for (const column of NUMBER_COLUMNS) {
    const cell = cells[column]?.trim();
    if (cell) tag[column] = toAmount(column, cell, markFor(cell));
  }
  return tag;
}

function toDeadbandType(cell: string): TagRow['deadbandType'] {
  const type = DEADBAND_TYPES.find((name) => name === cell.toLowerCase());
  if (!type) throw new Error(`The deadbandType ${quote(cell)} is not one of ${DEADBAND_TYPES.join(', ')}.`);
  return type;
}

function toAmount(column: (typeof NUMBER_COLUMNS)[number], cell: string, mark: DecimalMark | undefined): number {
  const [, digits = cell, unit = ''] = (column === 'samplingIntervalMs' && /^(.*\d)\s*(ms|s|min)$/i.exec(cell)) || [];
  const amount = readNumber(digits, mark);
  const subject = `The ${column} ${quote(cell)}`;
  if (amount === 'ambiguous') {
    throw new Error(
      `${subject} could be thousands or a decimal. Write thousands with no separator, or add a decimal place.`,
    );
  }
  if (amount === 'invalid' || amount < 0) throw new Error(`${subject} is not a number of 0 or more.`);
  if (column === 'queueSize' && (!Number.isInteger(amount) || amount < 1 || amount > MAX_QUEUE_SIZE)) {
    throw new Error(`${subject} is not a whole number from 1 to ${MAX_QUEUE_SIZE}.`);
  }
  return unit === '' ? amount : Math.round(amount * Number(toDuration(`1${unit}`)));
}
