import { isRecord } from '../../core/records';
import { readTagList, type TagRow } from '../../opcua/tag-list/read';
import { COLUMNS } from '../../opcua/tag-list/tag-row';
import { writeTagList } from '../../opcua/tag-list/write';
import type { Fields } from '../../settings/field';
import { acceptDroppedFile, chooseFile, offerDownload } from '../files';
import { button } from './button';
import { fieldWidget, fromJsonText } from './field-widget';
import { displayText } from './inputs';
import { PagedTable, type TableRow } from './paged-table';
import type { Widget, WidgetSpec } from './widget';

const BASIC_COLUMNS = ['nodeId', 'name'];
const MAX_PROBLEMS_SHOWN = 20;

export interface TagTable extends Widget {
  /** Missing while the list is given by a variable. */
  editing?: { toolbar: JQuery; table: PagedTable };
}

/** The control for a list of `{nodeId, name, …}`, with CSV import and export. */
export function tagTable(spec: WidgetSpec): TagTable {
  const { field, text } = spec;
  const value = fromJsonText(spec.value);
  if (field.kind !== 'list' || field.of.kind !== 'group' || (value && !Array.isArray(value))) return fieldWidget(spec);

  const allColumns = field.of.fields;
  const basicColumns: Fields = Object.fromEntries(
    Object.entries(allColumns).filter(([name]) => BASIC_COLUMNS.includes(name)),
  );
  const textColumns = Object.keys(allColumns).filter((name) => !COLUMNS.some((column) => column === name));
  const saved: unknown[] = Array.isArray(value) ? value : [];
  const rows = saved.map((entry) => (isRecord(entry) ? { ...entry } : { nodeId: entry }));
  const table = new PagedTable(rows, basicColumns, text);
  const report = $('<div class="plantbus-report" role="status">');
  const label = (key: string, values?: Record<string, unknown>): string => text.root.get(`table.${key}`, values);

  /** A tag whose address is already listed updates that row. */
  function merge(tags: TableRow[]): void {
    const merged = table.rows.filter((row) => Object.keys(row).length > 0);
    const byAddress = new Map(merged.map((row) => [row.nodeId, row]));
    for (const tag of tags) {
      const known = Object.fromEntries(Object.entries(tag).filter(([name]) => name in allColumns));
      const listed = byAddress.get(tag.nodeId);
      if (listed) Object.assign(listed, known);
      else merged.push(known);
    }
    table.setRows(merged);
  }

  function importFile(content: Uint8Array): void {
    const { items, problems } = readTagList(content, textColumns);
    merge(items.map((item) => ({ ...item })));
    const lines = problems
      .slice(0, MAX_PROBLEMS_SHOWN)
      .map(({ line, message }) => `${label('line', { line })} ${message}`);
    report
      .empty()
      .append($('<div class="plantbus-hint">').text(label('imported', { total: items.length, bad: problems.length })))
      .append(lines.map((line) => $('<div class="plantbus-failure">').text(line)));
  }

  function exportFile(): void {
    const asText = (row: TableRow): TableRow =>
      Object.fromEntries(
        Object.entries(row).map(([name, cell]) => [name, typeof cell === 'object' ? JSON.stringify(cell) : cell]),
      );
    const tags = table.rows.filter((row) => displayText(row.nodeId) !== '').map(asText) as unknown as TagRow[];
    offerDownload('tags.csv', writeTagList(tags, textColumns), 'text/csv');
  }

  const toolbar = $('<div class="plantbus-toolbar">').append(
    button('plus', { label: text.root.get('add') }, () => {
      table.setRows([...table.rows, {}]);
      table.focusLastRow();
    }),
    button('upload', { label: label('import') }, () => chooseFile('.csv,.tsv,.txt', importFile)),
    button('download', { label: label('export') }, exportFile),
    button('trash', { label: label('clear') }, () => table.setRows([])),
  );
  if (Object.keys(allColumns).length > BASIC_COLUMNS.length) {
    const toggle = button('columns', { label: label('allColumns') }, () => {
      table.showColumns(toggle.toggleClass('selected').hasClass('selected') ? allColumns : basicColumns);
    });
    toolbar.append(toggle);
  }
  const element = $('<div>').append(table.element, toolbar, report);
  acceptDroppedFile(element, importFile);

  const read = (): TableRow[] => table.rows.filter((row) => Object.keys(row).length > 0);
  return { element, layout: 'wide', read, editing: { toolbar, table } };
}
