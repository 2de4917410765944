import {
  type Child,
  type Children,
  CHILDREN_PER_PAGE,
  type CurrentValue,
  MAX_CHILDREN,
  MAX_OPEN_BRANCHES,
  MAX_VALUES,
  type TreeAnswer,
} from '../../uns/tree-view';
import type { Text } from '../text';
import { textElement } from '../widgets/outcome';
import { setText } from './view';

interface Row extends Child {
  item: TopicItem;
  /** By path. Empty until the branch is first opened. */
  rows: Map<string, Row>;
  limit: number;
  more?: TopicItem;
}

export interface TreeOptions {
  text: Text;
  namespace: string;
  /** If not empty, the tree is a flat list of the topics that hold it. */
  filter: string;
  ask: (input: object) => Promise<TreeAnswer>;
  wake: () => void;
}

/** A namespace, of which only the open branches are listed and only the values in view are read. */
export class TopicTree {
  readonly element = $('<div class="plantbus-topics">');
  selected: string | undefined;
  private readonly root: Row;
  private readonly actions = new WeakMap<TopicItem, () => void>();

  constructor(private readonly options: TreeOptions) {
    this.root = this.rowOf({ path: options.namespace, isTopic: false, below: 1 }, options.namespace);
    this.root.item.expanded = true;
    this.element.treeList({ data: [this.root.item] });
    this.element.on('treelistselect', (_, item: TopicItem) => {
      this.actions.get(item)?.();
      options.wake();
    });
  }

  /** Gives the selected topic with its value. */
  async refresh(): Promise<{ topic: string; value: CurrentValue } | undefined> {
    const { ask, filter } = this.options;
    const { selected } = this;
    const shown = shownRows(this.root);
    const branches = shown.filter(isOpen).slice(0, MAX_OPEN_BRANCHES);
    const topics = this.topicsInView(shown);
    const answer = await ask({
      filter,
      branches: branches.map(({ path, limit }) => ({ path, limit })),
      values: [...topics.map(({ path }) => path), ...(selected === undefined ? [] : [selected])],
    });

    setText(this.root.item.element.children('.plantbus-topic-count'), answer.total.toLocaleString());
    topics.forEach((row, index) => showValue(row, answer.values[index]));
    branches.forEach((row, index) => answer.branches[index] && this.showChildren(row, answer.branches[index]));
    const isNew = (row: Row): boolean => !shown.includes(row);
    if (this.topicsInView(shownRows(this.root)).some(isNew)) this.options.wake();
    const value = answer.values[topics.length];
    return selected !== undefined && value ? { topic: selected, value } : undefined;
  }

  private topicsInView(rows: Row[]): Row[] {
    const { top = 0, bottom = 0 } = this.element[0]?.getBoundingClientRect() ?? {};
    const isInView = ({ item }: Row): boolean => {
      const box = item.element[0]?.getBoundingClientRect();
      return !!box && box.bottom > top && box.top < bottom;
    };
    return rows.filter((row) => row.isTopic && isInView(row)).slice(0, MAX_VALUES - 1);
  }

  /** Changes only the rows that differ, so that open branches, the selection and the scroll position stay. */
  private showChildren(parent: Row, { children, hasMore }: Children): void {
    const isBranch = new Map(children.map(({ path, below }) => [path, below > 0]));
    for (const [path, { item, below }] of parent.rows) {
      if (isBranch.get(path) === below > 0) continue;
      item.treeList?.remove();
      parent.rows.delete(path);
    }
    children.forEach((child, position) => {
      let row = parent.rows.get(child.path);
      if (!row) {
        parent.rows.set(child.path, (row = this.rowOf(child, child.path.slice(parent.path.length + 1))));
        parent.item.treeList?.insertChildAt(row.item, position);
      }
      Object.assign(row, child);
      setText(row.item.element.children('.plantbus-topic-count'), child.below > 0 ? child.below.toLocaleString() : '');
    });
    const isFull = parent.limit >= MAX_CHILDREN;
    const emptyNote = this.options.filter === '' ? 'noTopics' : 'noMatch';
    this.showNote(parent, children.length === 0 ? emptyNote : hasMore && (isFull ? 'tooMany' : 'more'));
  }

  private showNote(parent: Row, key: string | false): void {
    const note = key && this.options.text.get(`sidebar.uns.${key}`);
    if (note === (parent.more?.element.text() ?? false)) return;
    parent.more?.treeList?.remove();
    parent.more = undefined;
    if (!note) return;
    parent.more = { element: textElement('div', 'plantbus-topic-note', note) };
    parent.item.treeList?.insertChildAt(parent.more, parent.rows.size);
    this.actions.set(parent.more, () => (parent.limit = Math.min(parent.rows.size + CHILDREN_PER_PAGE, MAX_CHILDREN)));
  }

  private rowOf(child: Child, name: string): Row {
    const element = $('<div class="plantbus-topic">')
      .attr('title', child.path)
      .append(
        textElement('span', 'plantbus-topic-name', name || this.options.text.get('sidebar.uns.emptyLevel')),
        '<span class="plantbus-topic-count"></span><span class="plantbus-topic-value"></span>',
      );
    const item: TopicItem = { element };
    const row = { ...child, item, rows: new Map<string, Row>(), limit: CHILDREN_PER_PAGE };
    // The widget takes a branch's children once. They are added afterwards, as they come and go.
    if (child.below > 0) {
      item.children = (done) => {
        done((item.children = []));
        this.options.wake();
      };
    }
    this.actions.set(item, () => (this.selected = row.isTopic ? row.path : undefined));
    return row;
  }
}

function isOpen({ item }: Row): boolean {
  return item.expanded === true && Array.isArray(item.children);
}

function shownRows(row: Row): Row[] {
  return isOpen(row) ? [row, ...[...row.rows.values()].flatMap(shownRows)] : [row];
}

function showValue({ item }: Row, value: CurrentValue | null | undefined): void {
  const isDoubtful = value?.quality !== undefined && !value.quality.startsWith('Good');
  setText(item.element.children('.plantbus-topic-value'), value?.text ?? '').toggleClass(
    'plantbus-attention',
    isDoubtful,
  );
}
