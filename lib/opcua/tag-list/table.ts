/** Finds the table in a tag list's text: its delimiter, its heading row and the cells of each column. */
import { parse } from 'csv-parse/sync';
import { looksLikeAddress } from '../address';
import { HEADINGS, type LineProblem, UnreadableList } from './tag-row';

const DELIMITERS = ['\t', ';', ','];
const MAX_LINES_ABOVE_HEADINGS = 50;
const NAMESPACE_PART = /^\s*(ns|nsu|svr)=/i;
const QUOTE_IT = 'Put a value that holds the delimiter in double quotes.';

export interface Row {
  line: number;
  cells: Partial<Record<string, string>>;
}

export interface Table {
  delimiter?: string;
  rows: Row[];
  problems: LineProblem[];
}

interface Headings {
  index: number;
  delimiter: string;
  cells: string[];
}

/** `textColumns` are further columns, known by just these names. */
export function readTable(text: string, textColumns: string[]): Table {
  const lines = text.split('\n');
  const headings = findHeadings(lines);
  if (!headings) return readBareList(lines, 0);
  // One column has no delimiter, so a spreadsheet may leave a `;` or `,` in it unquoted.
  if (headings.cells.length === 1) return readBareList(lines, headings.index + 1);
  return readColumns(lines, headings, textColumns);
}

function headingKey(cell: string): string {
  return cell.toLowerCase().replace(/[^a-z0-9]/g, '');
}

function isAddressHeading(cell: string): boolean {
  return HEADINGS.nodeId.includes(headingKey(cell));
}

function findHeadings(lines: string[]): Headings | undefined {
  for (const [index, line] of lines.slice(0, MAX_LINES_ABOVE_HEADINGS).entries()) {
    if (looksLikeAddress(line.replace(/^"/, ''))) return undefined;
    const [widest] = DELIMITERS.map((delimiter) => ({ index, delimiter, cells: splitLine(line, delimiter) ?? [] }))
      .filter(({ cells }) => cells.some(isAddressHeading))
      .sort((a, b) => b.cells.length - a.cells.length);
    if (widest) return widest;
  }
  return undefined;
}

function splitLine(line: string, delimiter: string): string[] | undefined {
  try {
    return parse(line, { delimiter, relax_quotes: true, ltrim: true })[0];
  } catch {
    return undefined;
  }
}

function columnPositions({ cells, index }: Headings, textColumns: string[]): Map<string, number> {
  const keys = cells.map(headingKey);
  const positions = new Map<string, number>();
  const further = textColumns.map((name) => [name, [headingKey(name)]] as const);
  for (const [column, spellings] of [...Object.entries(HEADINGS), ...further]) {
    const heading = spellings.find((key) => keys.includes(key));
    if (heading === undefined) continue;
    if (keys.indexOf(heading) !== keys.lastIndexOf(heading)) {
      throw new UnreadableList(index + 1, `Two columns are headed "${column}". Rename or remove one.`);
    }
    positions.set(column, keys.indexOf(heading));
  }
  return positions;
}

function readColumns(lines: string[], headings: Headings, textColumns: string[]): Table {
  const { delimiter } = headings;
  const positions = columnPositions(headings, textColumns);
  const addressAt = positions.get('nodeId') ?? 0;
  const table: Table = { delimiter, rows: [], problems: [] };

  for (const { line, cells } of records(lines, headings.index + 1, delimiter, table.problems)) {
    const isRepeatedHeading = isAddressHeading(cells[addressAt] ?? '');
    if (isRepeatedHeading || cells.every((cell) => cell.trim() === '')) continue;
    if (delimiter === ';') rejoinAddress(cells, addressAt);

    if (cells.some(hasSwallowedRow)) {
      table.problems.push({ line, message: 'A double quote is not closed, so the next rows ran into this one.' });
    } else if (cells.slice(headings.cells.length).some((cell) => cell.trim() !== '')) {
      table.problems.push({ line, message: `The row has more cells than there are headings. ${QUOTE_IT}` });
    } else {
      table.rows.push({ line, cells: Object.fromEntries([...positions].map(([column, at]) => [column, cells[at]])) });
    }
  }
  return table;
}

function records(
  lines: string[],
  start: number,
  delimiter: string,
  problems: LineProblem[],
): { line: number; cells: string[] }[] {
  const found: { line: number; cells: string[] }[] = [];
  let line = start + 1;
  try {
    parse(lines.slice(start).join('\n'), {
      delimiter,
      record_delimiter: '\n',
      // Siemens addresses hold quotes, and people type them as they are.
      relax_quotes: true,
      relax_column_count: true,
      ltrim: true,
      on_record: (cells, context) => {
        found.push({ line, cells });
        line = start + context.lines + 1;
        return null;
      },
    });
  } catch {
    problems.push({ line, message: 'A double quote is not closed, so the rest of the file cannot be read.' });
  }
  return found;
}

/** Typed without quotes in a file of semicolons, `ns=2;s=Tag` falls into two cells. */
function rejoinAddress(cells: string[], at: number): void {
  const endsWithNamespace = (cell: string): boolean => cell.split(';').every((part) => NAMESPACE_PART.test(part));
  while (at + 1 < cells.length && endsWithNamespace(cells[at] ?? '')) {
    cells.splice(at, 2, `${cells[at]};${cells[at + 1]}`);
  }
}

function hasSwallowedRow(cell: string): boolean {
  return /\n.*\b(ns=\d+|nsu=[^;]+);[isgb]=/.test(cell);
}

/** One address a line. All after `s=` belongs to it, so nothing but quotes or a tab can end it. */
function readBareList(lines: string[], start: number): Table {
  const table: Table = { rows: [], problems: [] };
  let isInList = start > 0;
  for (let index = start; index < lines.length; index++) {
    const text = (lines[index] ?? '').trim();
    if (/^[\s;,"]*$/.test(text) || /^sep=.?$/.test(text) || isAddressHeading(text)) continue;
    const [nodeId = '', ...others] = bareCells(text).filter((cell) => cell.trim() !== '');
    // Lines above the first address are a title. One with `=` may be a mistyped address, and is reported.
    isInList ||= nodeId.includes('=') || looksLikeAddress(nodeId);
    if (!isInList) continue;
    if (others.length === 0) table.rows.push({ line: index + 1, cells: { nodeId } });
    else
      table.problems.push({
        line: index + 1,
        message: 'A list with more than one column needs a heading row, such as nodeId,name.',
      });
  }
  return table;
}

function bareCells(text: string): string[] {
  if (!text.startsWith('"')) return text.split('\t');
  const delimiter = /^"(?:[^"]|"")*"([\t;,])/.exec(text)?.[1] ?? '\t';
  return splitLine(text, delimiter) ?? [text];
}
