import { stringify } from 'csv-stringify/sync';
import { guardFormula } from './formula-guard';
import { type Column, COLUMNS, type TagRow } from './tag-row';

/** CSV that `readTagList` reads back as the same list. Excel needs the byte order mark to take it as UTF-8. */
export function writeTagList(items: TagRow[], textColumns: string[] = []): string {
  const columns = [...COLUMNS, ...(textColumns as Column[])].filter(
    (column) => column === 'nodeId' || column === 'name' || items.some((item) => item[column] !== undefined),
  );
  const rows = items.map((item) => columns.map((column) => guardFormula(String(item[column] ?? ''))));
  // A spreadsheet that expects semicolons would cut an unquoted cell at one.
  return stringify([columns, ...rows], { bom: true, record_delimiter: 'windows', quoted_match: /[;\t\r\n]/ });
}
