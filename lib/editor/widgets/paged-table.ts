import type { Fields } from '../../settings/field';
import type { Text } from '../text';
import { button } from './button';
import { fieldWidget } from './field-widget';
import { displayText } from './inputs';

export type TableRow = Record<string, unknown>;

const PAGE_SIZE = 50;

/** Edits a list of any length. Only one page of it is in the document, which is what keeps it quick. */
export class PagedTable {
  readonly element = $('<div class="plantbus-table">');
  private readonly head = $('<tr>');
  private readonly body = $('<tbody>');
  private readonly range = $('<span class="plantbus-hint plantbus-table-range">');
  private readonly filter = $('<input type="text" class="plantbus-table-filter">');
  private readonly previous: JQuery;
  private readonly next: JQuery;
  private page = 0;

  constructor(
    public rows: TableRow[],
    private columns: Fields,
    private readonly text: Text,
  ) {
    const label = (key: string): string => text.root.get(`table.${key}`);
    this.previous = button('angle-left', { title: label('previous') }, () => this.turnTo(this.page - 1));
    this.next = button('angle-right', { title: label('next') }, () => this.turnTo(this.page + 1));
    this.filter.attr('placeholder', label('filter')).on('input change', (event) => {
      // Filtering changes no setting, so the form need not validate.
      event.stopPropagation();
      if (event.type === 'input') this.turnTo(0);
    });
    const table = $('<table>').append($('<thead>').append(this.head), this.body);
    this.element.append(
      $('<div class="plantbus-toolbar">').append(this.filter, this.range, this.previous, this.next),
      $('<div class="plantbus-table-scroll">').append(table),
    );
    this.turnTo(0);
  }

  showColumns(columns: Fields): void {
    this.columns = columns;
    this.turnTo(this.page);
  }

  /** Replaces all rows, and shows the last of them. */
  setRows(rows: TableRow[]): void {
    this.rows = rows;
    this.filter.val('');
    this.turnTo(Infinity);
    this.body.children().last()[0]?.scrollIntoView({ block: 'nearest' });
    this.element.trigger('change');
  }

  focusLastRow(): void {
    this.body.children().last().find('input').first().trigger('focus');
  }

  private turnTo(page: number): void {
    const matching = this.matchingRows();
    const lastPage = Math.max(Math.ceil(matching.length / PAGE_SIZE) - 1, 0);
    this.page = Math.min(Math.max(page, 0), lastPage);
    const start = this.page * PAGE_SIZE;
    const shown = matching.slice(start, start + PAGE_SIZE);

    const headings = Object.entries(this.columns).map(([name, { kind }]) =>
      $('<th>').attr({ 'data-column': name, 'data-kind': kind }).text(this.text.field(name).get('label')),
    );
    this.head.empty().append(headings, $('<th class="plantbus-table-action">'));
    this.body.empty().append(shown.map((row) => this.renderRow(row)));
    const counts = { first: start + 1, last: start + shown.length, total: matching.length };
    this.range.text(this.text.root.get(shown.length > 0 ? 'table.range' : 'table.empty', counts));
    this.previous.prop('disabled', this.page === 0);
    this.next.prop('disabled', this.page === lastPage);
  }

  private matchingRows(): TableRow[] {
    const wanted = String(this.filter.val()).trim().toLowerCase();
    const matches = (value: unknown): boolean => displayText(value).toLowerCase().includes(wanted);
    return wanted === '' ? this.rows : this.rows.filter((row) => Object.values(row).some(matches));
  }

  private renderRow(row: TableRow): JQuery {
    const cells = Object.entries(this.columns).map(([name, field]) => {
      const text = this.text.field(name);
      const widget = fieldWidget({ field, value: row[name], text });
      const cell = $('<td>').append(widget.element);
      cell.find('input, select, textarea').attr('aria-label', text.get('label'));
      return cell.on('input change', () => {
        const value = widget.read();
        if (value === '') delete row[name];
        else row[name] = value;
      });
    });
    const remove = button('remove', { title: this.text.root.get('table.remove') }, () => {
      this.rows.splice(this.rows.indexOf(row), 1);
      this.turnTo(this.page);
      this.element.trigger('change');
    });
    return $('<tr>').append(cells, $('<td>').append(remove));
  }
}
