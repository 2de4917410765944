import type { ConnectionReport, Overview } from '../../core/overview';

/** One tab of the sidebar. */
export interface View {
  element: JQuery;
  /** Runs again and again while the tab is in view, and never twice at once. */
  refresh(overview: Overview): Promise<void> | void;
}

export function labelOf({ id, name }: ConnectionReport): string {
  const node = RED.nodes.node(id);
  return name || (node ? RED.utils.getNodeLabel(node) : id);
}

/** Leaves an unchanged text alone, so that the user can select it. */
export function setText(element: JQuery, text: string): JQuery {
  return element.text() === text ? element : element.text(text);
}

export function timeText(time: string | number): string {
  return new Date(time).toLocaleString(undefined, { dateStyle: 'short', timeStyle: 'medium' });
}

/** A `<select>` whose options follow what is deployed. The choice lasts through a deploy that takes it away briefly. */
export class Chooser {
  readonly element = $('<select>');
  private shown = '';
  private chosen: unknown;

  constructor(label: string, onChange: () => void) {
    this.element.attr('aria-label', label).on('change', () => {
      this.chosen = this.element.val();
      onChange();
    });
  }

  /** Gives the option that is chosen. */
  offer<Option extends { key: string; label: string }>(options: Option[]): Option | undefined {
    const chosen = options.find(({ key }) => key === this.chosen) ?? options[0];
    this.chosen ??= chosen?.key;
    const shown = JSON.stringify(options);
    if (shown !== this.shown) {
      this.shown = shown;
      this.element.empty().append(options.map(({ key, label }) => $('<option>').val(key).text(label)));
      this.element.val(chosen?.key ?? '');
    }
    return chosen;
  }
}
