/** The part of Node-RED's treeList and tray that the picker uses. */

interface AddressTreeItem {
  element: JQuery;
  icon?: string;
  class?: string;
  checkbox?: boolean;
  selected?: boolean;
  expanded?: boolean;
  children?: AddressTreeItem[] | ((done: (children: AddressTreeItem[]) => void) => void);
  /** Added by the widget. */
  depth?: number;
  treeList?: {
    label: JQuery;
    labelPadding?: JQuery;
    checkbox?: JQuery;
    addChild(child: AddressTreeItem): void;
    remove(): void;
  };
}

interface RedTrayOptions {
  /** HTML. */
  title: string;
  width: number;
  buttons: { id: string; text: string; class?: string; click(): void }[];
  open(tray: JQuery): void;
  close(): void;
}

interface RedEditor {
  tray: { show(options: RedTrayOptions): void; close(done?: () => void): void };
}

interface JQuery {
  treeList(options: { data: AddressTreeItem[] }): JQuery;
}
