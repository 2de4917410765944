import type { Overview } from '../../core/overview';
import type { CurrentValue, TrendPoint } from '../../uns/tree-view';
import { callRoute } from '../call';
import type { Text } from '../text';
import { textElement } from '../widgets/outcome';
import { TopicTree } from './topic-tree';
import { trendChart } from './trend';
import { Chooser, labelOf, timeText, type View } from './view';

const FILTER_DELAY_MS = 200;

interface Place {
  id: string;
  namespace: string;
}

export class UnsView implements View {
  readonly element = $('<div>');
  private readonly chooser: Chooser;
  private readonly filter = $('<input type="text">');
  private readonly controls = $('<div class="plantbus-controls">').hide();
  private readonly empty: JQuery;
  private readonly detail = $('<div class="plantbus-topic-detail">');
  private shown: { key: string; tree: TopicTree } | undefined;
  private detailKey = '';

  constructor(
    private readonly text: Text,
    private readonly wake: () => void,
  ) {
    this.chooser = new Chooser(text.get('sidebar.uns.namespace'), wake);
    this.empty = textElement('div', 'plantbus-empty', text.get('sidebar.uns.empty')).hide();
    this.controls.append(this.chooser.element, this.filter.attr('placeholder', text.get('sidebar.uns.filter')));
    this.filter.searchBox({ delay: FILTER_DELAY_MS, change: wake });
    this.element.append(this.empty, this.controls, this.detail);
  }

  async refresh({ connections }: Overview): Promise<void> {
    const places = connections.flatMap((report) =>
      (report.nats?.namespaces ?? []).map((namespace) => {
        const place = { id: report.id, namespace };
        return { place, key: JSON.stringify(place), label: `${namespace} · ${labelOf(report)}` };
      }),
    );
    const { place } = this.chooser.offer(places) ?? {};
    this.empty.toggle(!place);
    this.controls.toggle(!!place);
    // Hidden and not removed, so that its open branches outlast a deploy.
    this.shown?.tree.element.toggle(!!place);
    const selected = place && (await this.treeOf(place).refresh());

    const detailKey = JSON.stringify([place, selected]);
    if (detailKey === this.detailKey) return;
    const content = selected ? await this.describe(place, selected.topic, selected.value) : [];
    this.detail.empty().append(content);
    this.detailKey = detailKey;
  }

  private treeOf(place: Place): TopicTree {
    const { text, wake } = this;
    const filter = String(this.filter.val()).trim();
    const key = JSON.stringify([place, filter]);
    if (this.shown?.key !== key) {
      const ask = <Answer>(input: object): Promise<Answer> => callRoute(text, 'uns/tree', { ...place, ...input });
      this.shown?.tree.element.remove();
      this.shown = { key, tree: new TopicTree({ text, namespace: place.namespace, filter, ask, wake }) };
      this.detail.before(this.shown.tree.element);
    }
    return this.shown.tree;
  }

  private async describe(place: Place, topic: string, value: CurrentValue): Promise<JQuery[]> {
    const { text } = this;
    const points = value.isNumeric ? await callRoute<TrendPoint[]>(text, 'uns/trend', { ...place, topic }) : [];
    const facts = [timeText(value.timestamp), value.quality, value.source].filter(Boolean).join(' · ');
    return [
      textElement('div', 'plantbus-heading', topic),
      textElement('div', 'plantbus-payload', value.text),
      textElement('div', 'plantbus-secondary', facts),
      ...(points.length > 1 ? [trendChart(points, text.get('sidebar.uns.trend'))] : []),
    ];
  }
}
