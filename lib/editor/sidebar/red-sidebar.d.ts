/** The part of Node-RED's sidebar, notifications, treeList and searchBox that the Plantbus sidebar uses. */

interface TopicItem {
  element: JQuery;
  expanded?: boolean;
  children?: TopicItem[] | ((done: (children: TopicItem[]) => void) => void);
  /** Added by the widget. */
  treeList?: { insertChildAt(child: TopicItem, position: number): void; remove(): void };
}

interface RedNotification {
  close(): void;
}

interface RedEditor {
  sidebar: {
    addTab(tab: {
      id: string;
      label: string;
      name: string;
      iconClass: string;
      content: JQuery;
      enableOnEdit: boolean;
      action: string;
    }): void;
    removeTab(id: string): void;
    show(id: string): void;
  };
  actions: { add(name: string, run: () => void): void; remove(name: string): void };
  utils: { getNodeLabel(node: Record<string, unknown>): string };
  /** Text would be taken as HTML, so this takes an element. */
  notify(
    content: JQuery,
    options: { type: string; modal: true; fixed: true; buttons: { text: string; class?: string; click(): void }[] },
  ): RedNotification;
}

interface JQuery {
  treeList(options: { data: TopicItem[] }): JQuery;
  searchBox(options: { delay: number; change(): void }): JQuery;
}
