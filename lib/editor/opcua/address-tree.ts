import { messageOf } from '../../core/errors';
import { type ListedNode, type NodeClassName, type Page, PAGE_SIZE, type ShownValue } from '../../opcua/listing';
import type { Text } from '../text';
import { textElement } from '../widgets/outcome';
import { iconOf, nodeRow, showValue } from './node-row';
import type { AskServer } from './server';

const REFRESH_MS = 1500;
const INDENT_PX = 20;

export interface TreeOptions {
  text: Text;
  ask: AskServer;
  root: ListedNode;
  /** If not empty, the tree is a flat list of the matches below the root. */
  filter: string;
  /** Those that may be chosen. */
  nodeClasses: NodeClassName[];
  /** By NodeId. With this, each node that may be chosen has a checkbox. */
  ticked?: { has(nodeId: string): boolean };
  onTick(node: ListedNode, isTicked: boolean): void;
  onFocus(node: ListedNode): void;
  onConfirm(): void;
}

/** A server's address space, loaded a page at a time as branches are opened. The values in view stay current. */
export class AddressTree {
  readonly element = $('<div class="plantbus-tree">');
  private readonly nodes = new Map<AddressTreeItem, ListedNode>();
  private readonly actions = new Map<AddressTreeItem, () => void>();
  private isClosed = false;

  constructor(private readonly options: TreeOptions) {
    const { root, filter, text } = options;
    const name = filter === '' ? root.displayName : text.get('picker.matchesIn', { name: root.displayName });
    const top = Object.assign(this.itemOf(root, name, true), { expanded: true, checkbox: false });
    this.element.treeList({ data: [top] });
    this.element.on('treelistselect', (_, item: AddressTreeItem) => this.select(item));
    this.element.on('treelistconfirm', (_, item: AddressTreeItem) => {
      if (this.nodes.has(item)) options.onConfirm();
      else this.actions.get(item)?.();
    });
    setTimeout(() => void this.refreshValues(), REFRESH_MS);
  }

  /** One node may be listed in several places. */
  showTicks(): void {
    for (const [item, { nodeId }] of this.nodes) {
      if (!item.checkbox) continue;
      item.selected = this.options.ticked?.has(nodeId) ?? false;
      item.treeList?.checkbox?.prop('checked', item.selected);
      item.treeList?.label.toggleClass('selected', item.selected);
    }
  }

  close(): void {
    this.isClosed = true;
  }

  private select(item: AddressTreeItem): void {
    const node = this.nodes.get(item);
    if (!node) return;
    if (item.checkbox) this.options.onTick(node, item.selected === true);
    this.options.onFocus(node);
  }

  private itemOf(node: ListedNode, name: string, isBranch: boolean): AddressTreeItem {
    const { text, ticked, nodeClasses } = this.options;
    const item: AddressTreeItem = { element: nodeRow(text, node, name), icon: iconOf(node) };
    if (ticked && nodeClasses.some((nodeClass) => nodeClass === node.nodeClass)) {
      Object.assign(item, { checkbox: true, selected: ticked.has(node.nodeId) });
      // Many variables have properties, and the widget would open those instead of ticking the variable.
      item.element.on('click', (event) => {
        if (!isBranch) return;
        event.stopPropagation();
        item.treeList?.checkbox?.trigger('click');
      });
    }
    if (isBranch) {
      // The widget breaks if a branch is closed before it has its children, so they are added afterwards.
      item.children = (done) => {
        done((item.children = []));
        void this.loadPage(item, node, 0);
      };
    }
    this.nodes.set(item, node);
    return item;
  }

  private async loadPage(parent: AddressTreeItem, node: ListedNode, offset: number): Promise<void> {
    const { text, ask, filter, nodeClasses } = this.options;
    const again = (from: number) => (): void => void this.loadPage(parent, node, from);
    const loading = this.addNote(parent, 'spinner fa-spin', text.get('picker.loading'));
    try {
      const page = await ask<Page<ListedNode>>('list', { nodeId: node.nodeId, filter, nodeClasses, offset });
      if (this.isClosed) return;
      for (const child of page.entries) {
        const item =
          filter === ''
            ? this.itemOf(child, child.displayName, child.mayHaveChildren)
            : this.itemOf(child, child.path, false);
        addChild(parent, item);
      }
      const { total } = page;
      const shown = offset + page.entries.length;
      if (total === 0) this.addNote(parent, 'minus', text.get(filter === '' ? 'picker.empty' : 'picker.noMatch'));
      if (shown < total)
        this.addNote(parent, 'angle-double-down', text.get('picker.more', { shown, total }), again(shown));
    } catch (error) {
      if (this.isClosed) return;
      const note = this.addNote(parent, 'warning', `${messageOf(error)} ${text.get('picker.retry')}`, again(offset));
      note.element.addClass('plantbus-failure');
    }
    loading.treeList?.remove();
  }

  private addNote(parent: AddressTreeItem, icon: string, text: string, action?: () => void): AddressTreeItem {
    const note: AddressTreeItem = {
      element: textElement('div', 'plantbus-node-note', text),
      icon: `fa fa-fw fa-${icon}`,
    };
    addChild(parent, note);
    if (!action) return note;
    const act = (): void => {
      this.actions.delete(note);
      note.treeList?.remove();
      action();
    };
    this.actions.set(note, act);
    note.treeList?.label.on('click', act);
    return note;
  }

  private async refreshValues(): Promise<void> {
    if (this.isClosed) return;
    const rows = [...this.nodes].filter(([item, node]) => node.nodeClass === 'Variable' && this.isInView(item));
    const nodeIds = rows.slice(0, PAGE_SIZE).map(([, { nodeId }]) => nodeId);
    let delayMs = REFRESH_MS;
    try {
      const values = nodeIds.length === 0 ? [] : await this.options.ask<ShownValue[]>('values', { nodeIds });
      rows.forEach(([{ element }], index) => values[index] && showValue(element, values[index]));
    } catch {
      for (const [{ element }] of rows) showValue(element, { text: '', statusCode: 'BadNoCommunication' });
      // Each try may be a login, and some servers lock an account after a few that fail.
      delayMs *= 20;
    }
    setTimeout(() => void this.refreshValues(), delayMs);
  }

  private isInView({ element }: AddressTreeItem): boolean {
    const { top = 0, height = 0 } = element[0]?.getBoundingClientRect() ?? {};
    return height > 0 && top > 0 && top < window.innerHeight;
  }
}

function addChild(parent: AddressTreeItem, child: AddressTreeItem): void {
  parent.treeList?.addChild(child);
  // Node-RED 5 indents by less than a checkbox is wide, so a tag would seem to belong to the folder above it.
  child.treeList?.labelPadding?.width((child.depth ?? 0) * INDENT_PX);
}
