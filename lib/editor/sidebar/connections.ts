import type { ConnectionReport, Overview } from '../../core/overview';
import type { Text } from '../text';
import { textElement } from '../widgets/outcome';
import { labelOf, setText, type View } from './view';

/** Rates are means over this time, so that a batch every two seconds does not flicker between 0 and double. */
const WINDOW_MS = 5000;

export class ConnectionsView implements View {
  readonly element = $('<div class="plantbus-scroll">');
  private readonly empty: JQuery;
  private readonly cards = new Map<string, JQuery>();
  private recent: Overview[] = [];

  constructor(private readonly text: Text) {
    this.empty = textElement('div', 'plantbus-empty', text.get('sidebar.connections.empty')).hide();
    this.element.append(this.empty);
  }

  refresh(overview: Overview): void {
    const { atMs, connections } = overview;
    const since = Math.min(atMs - WINDOW_MS, this.recent.at(-1)?.atMs ?? atMs);
    this.recent = [...this.recent.filter((each) => each.atMs >= since && each.atMs < atMs), overview];
    this.empty.toggle(connections.length === 0);
    for (const [id, card] of this.cards) {
      if (connections.some((report) => report.id === id)) continue;
      card.remove();
      this.cards.delete(id);
    }
    for (const report of connections) this.show(this.cards.get(report.id) ?? this.addCard(report), report, atMs);
  }

  private addCard({ id, type }: ConnectionReport): JQuery {
    const card = $('<div class="plantbus-connection">').append(
      $('<div class="plantbus-connection-head">').append(
        '<span class="plantbus-connection-name"></span><span class="plantbus-connection-state"></span>',
      ),
      textElement('div', 'plantbus-connection-type', type),
      '<div class="plantbus-connection-error"></div><dl></dl>',
    );
    this.cards.set(id, card);
    return card.appendTo(this.element);
  }

  private show(card: JQuery, report: ConnectionReport, atMs: number): void {
    const { text } = this;
    const { state, error, traffic, nats } = report;
    card.attr('data-state', state);
    setText(card.find('.plantbus-connection-name'), labelOf(report));
    setText(card.find('.plantbus-connection-state'), text.get(`status.${state}`));
    setText(card.find('.plantbus-connection-error'), error ? `${error.message} (${error.code})` : '');

    const figures = Object.keys(traffic).map((name) => this.figure(name, this.rateText(report, name, atMs)));
    if (nats) figures.push(this.figure('outbox', nats.outboxDepth.toLocaleString(), nats.outboxDepth > 0));
    if (nats?.outboxDropped) figures.push(this.figure('dropped', nats.outboxDropped.toLocaleString(), true));
    card.find('dl').empty().append(figures);
  }

  private figure(name: string, value: string, needsAttention = false): JQuery {
    return $('<div>')
      .attr('data-figure', name)
      .toggleClass('plantbus-attention', needsAttention)
      .append($('<dt>').text(this.text.get(`sidebar.connections.${name}`)), $('<dd>').text(value));
  }

  private rateText({ id, traffic }: ConnectionReport, name: string, atMs: number): string {
    const total = traffic[name] ?? 0;
    for (const earlier of this.recent.slice(0, -1)) {
      const before = earlier.connections.find((each) => each.id === id)?.traffic[name];
      // A higher total is that of the connection before a deploy.
      if (before === undefined || before > total) continue;
      const rate = ((total - before) * 1000) / (atMs - earlier.atMs);
      return `${rate.toLocaleString(undefined, { maximumFractionDigits: rate < 10 ? 1 : 0 })}/s`;
    }
    return '…';
  }
}
