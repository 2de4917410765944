/** The part of the Node-RED editor's API that the dialogs use. */

interface RedTabs {
  addTab(tab: { id: string; label: string }): void;
  activateTab(id: string): void;
  resize(): void;
}

interface RedEditor {
  _(key: string, values?: Record<string, unknown>): string;
  nodes: {
    node(id: string): Record<string, unknown> | undefined;
    import: (nodes: unknown, ...options: unknown[]) => unknown;
    eachConfig(visit: (node: Record<string, unknown>) => void): void;
  };
  tabs: { create(options: { element: JQuery; onchange(tab: { id: string }): void }): RedTabs };
}

declare const RED: RedEditor;

interface EditableListOptions<Item> {
  addButton?: string | boolean;
  removable?: boolean;
  sortable?: boolean;
  scrollOnAdd?: boolean;
  addItem(row: JQuery, index: number, item: Item): void;
  removeItem?(item: Item): void;
  sortItems?(): void;
}

interface JQuery {
  editableList<Item>(options: EditableListOptions<Item>): JQuery;
  editableList(method: 'addItems', items: unknown[]): void;
  editableList(method: 'items'): JQuery;
  editableList(method: 'empty'): void;
}
