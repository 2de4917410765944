import type { ListedNode, NodeClassName, PickedNode } from '../../opcua/listing';
import { draftOfNode } from '../call';
import type { Form } from '../form';
import type { Text } from '../text';
import { button } from '../widgets/button';
import { displayText } from '../widgets/inputs';
import { type Content, Outcome, textElement } from '../widgets/outcome';
import { AddressTree } from './address-tree';
import { columns } from './node-row';
import { type AskServer, serverOf } from './server';

const FILTER_DELAY_MS = 350;
const OBJECTS = { nodeId: 'i=85', displayName: 'Objects', nodeClass: 'Object' };

export interface PickerOptions {
  /** Those that may be chosen. */
  nodeClasses: NodeClassName[];
  /** The Objects folder by default. */
  root?: typeof OBJECTS;
  /** Shown below the tree for a node that may be chosen. */
  details?: (ask: AskServer, node: ListedNode) => Promise<Content>;
}

/** `ticked` is by NodeId, and is changed in place. */
export type Choice = { one: (node: ListedNode) => void } | { ticked: Map<string, PickedNode>; many: () => void };

/** A tray on top of a node's dialog, in which the user chooses from the server's address space. */
export class Picker {
  private readonly text: Text;
  private readonly root: ListedNode;
  private readonly connection = $('<select>');
  private readonly filter = $('<input type="text" class="plantbus-picker-filter" spellcheck="false">');
  private readonly scope = $('<select>');
  private readonly treeSlot = $('<div class="plantbus-picker-tree">');
  private readonly address = $('<span class="plantbus-picker-address">');
  private readonly outcome = new Outcome();
  private readonly tickAll = button('check-square-o', { label: ' ' }, () => this.tickAllBelow());
  private confirmButton = $();
  private tree: AddressTree | undefined;
  private focused: ListedNode | undefined;
  /** The branch that was last clicked. */
  private branch: ListedNode;
  private filterTimer: number | undefined;
  private isClosing = false;

  constructor(
    private readonly form: Form,
    private readonly options: PickerOptions,
    private readonly choice: Choice,
  ) {
    this.text = form.text;
    this.root = this.branch = { ...(options.root ?? OBJECTS), path: '', parentId: '', mayHaveChildren: true };
  }

  open(): void {
    RED.tray.show({
      title: this.text.get('picker.title'),
      width: 760,
      buttons: [
        { id: 'plantbus-picker-cancel', text: this.text.get('picker.cancel'), click: () => this.close() },
        {
          id: 'plantbus-picker-ok',
          text: this.text.get('picker.confirm'),
          class: 'primary',
          click: () => this.confirm(),
        },
      ],
      open: (tray) => {
        this.confirmButton = tray.find('#plantbus-picker-ok');
        tray.find('.red-ui-tray-body').append(this.layOut());
        this.showTree();
      },
      close: () => {
        window.clearTimeout(this.filterTimer);
        this.tree?.close();
      },
    });
  }

  private get ask(): AskServer {
    return serverOf(this.text, draftOfNode(this.connection.val()));
  }

  private get ticked(): Map<string, PickedNode> | undefined {
    return 'ticked' in this.choice ? this.choice.ticked : undefined;
  }

  private get filterText(): string {
    return displayText(this.filter.val()).trim();
  }

  private get filterRoot(): ListedNode {
    return this.scope.val() === 'branch' ? this.branch : this.root;
  }

  private layOut(): JQuery {
    const label = (key: string): string => this.text.get(`picker.${key}`);
    this.filter.attr({ placeholder: label('filter'), 'aria-label': label('filter') }).on('input', () => {
      window.clearTimeout(this.filterTimer);
      this.filterTimer = window.setTimeout(() => this.showTree(), FILTER_DELAY_MS);
    });
    this.scope.append($('<option value="all">').text(label('everywhere')), '<option value="branch">');
    this.scope.on('change', () => this.filterText && this.showTree());
    const untickAll = button('square-o', { label: label('untickAll') }, () => {
      this.ticked?.clear();
      this.update();
    });
    return $('<div class="plantbus-picker">').append(
      $('<div class="plantbus-pair">').append(this.filter, this.scope, this.connectionChooser()),
      columns(label('name'), label('dataType'), label('value')).addClass('plantbus-picker-head'),
      this.treeSlot,
      $('<div class="plantbus-toolbar">').append(this.address, this.ticked ? [this.tickAll, untickAll] : []),
      this.outcome.element,
    );
  }

  /** It is shown only for a node that has no connection of its own. */
  private connectionChooser(): JQuery {
    RED.nodes.eachConfig((node) => {
      if (node.type !== 'opcua-connection') return;
      this.connection.append(
        $('<option>')
          .val(String(node.id))
          .text(displayText(node.name) || displayText(node.endpoint)),
      );
    });
    if ('connection' in this.form.config.fields) this.connection.val(displayText(this.form.values().connection)).hide();
    return this.connection.attr('aria-label', this.text.get('picker.connection')).on('change', () => {
      this.branch = this.root;
      this.showTree();
    });
  }

  private showTree(): void {
    this.tree?.close();
    this.focused = undefined;
    this.outcome.clear();
    const filter = this.filterText;
    this.tree = new AddressTree({
      text: this.text,
      ask: this.ask,
      root: filter === '' ? this.root : this.filterRoot,
      filter,
      nodeClasses: this.options.nodeClasses,
      ticked: this.ticked,
      onTick: (node, isTicked) => (isTicked ? this.ticked?.set(node.nodeId, node) : this.ticked?.delete(node.nodeId)),
      onFocus: (node) => this.focus(node),
      onConfirm: () => this.ticked ?? this.confirm(),
    });
    this.treeSlot.empty().append(this.tree.element);
    this.update();
  }

  private focus(node: ListedNode): void {
    const { details } = this.options;
    this.focused = node;
    if (node.mayHaveChildren && this.filterText === '') this.branch = node;
    if (details && this.choosable) this.outcome.show(() => details(this.ask, node));
    else if (details) this.outcome.clear();
    this.update();
  }

  private get choosable(): ListedNode | undefined {
    return this.options.nodeClasses.some((name) => name === this.focused?.nodeClass) ? this.focused : undefined;
  }

  private tickAllBelow(): void {
    const filter = this.filterText;
    const { nodeId } = filter === '' ? this.branch : this.filterRoot;
    this.outcome.show(async () => {
      const tags = await this.ask<PickedNode[]>('tags', { nodeId, filter });
      for (const tag of tags) this.ticked?.set(tag.nodeId, tag);
      this.update();
      return tags.length > 0 ? [] : textElement('div', 'plantbus-hint', this.text.get('picker.noMatch'));
    });
  }

  private update(): void {
    const { text, ticked } = this;
    const name = this.branch.displayName;
    const isAtRoot = this.branch === this.root;
    this.scope.children().last().text(text.get('picker.within', { name })).prop('hidden', isAtRoot);
    if (isAtRoot) this.scope.val('all');
    this.address.text(this.focused?.nodeId ?? '');
    this.tickAll
      .find('span')
      .text(text.get(this.filterText === '' ? 'picker.tickAll' : 'picker.tickMatches', { name }));
    if (ticked) this.confirmButton.text(text.get('picker.confirmMany', { total: ticked.size }));
    else this.confirmButton.toggleClass('disabled', !this.choosable);
    this.tree?.showTicks();
  }

  private confirm(): void {
    const { choice, choosable } = this;
    if ('many' in choice) this.close(choice.many);
    else if (choosable) this.close(() => choice.one(choosable));
  }

  /** A second click while the tray slides away would close the dialog below it too. */
  private close(then?: () => void): void {
    if (!this.isClosing) RED.tray.close(then);
    this.isClosing = true;
  }
}
