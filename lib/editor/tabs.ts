import type { Text } from './text';

/** Turns each `<section data-tab="name">` of a form into a tab. Gives the function that fits them to a new width. */
export function createTabs(root: JQuery, text: Text): () => void {
  const sections = root.children('section[data-tab]');
  if (sections.length === 0) return () => undefined;

  const tabs = tabsBefore(sections.first(), (id) => {
    sections.each((_, section) => void $(section).toggle(tabId(section) === id));
  });
  sections.each((_, section) => tabs.addTab({ id: tabId(section), label: text.get(`tab.${section.dataset.tab}`) }));
  return () => tabs.resize();
}

export function tabsBefore(content: JQuery, onChange: (id: string) => void): RedTabs {
  const element = $('<ul>');
  content.before($('<div class="plantbus-tabs">').append(element));
  const tabs = RED.tabs.create({ element, onchange: ({ id }) => onChange(id) });
  // The widget ignores the keyboard, and takes a click within 400 ms of one on any other tab for a double click.
  element.on('click', 'a', function (this: HTMLAnchorElement) {
    tabs.activateTab(this.hash.slice(1));
  });
  return tabs;
}

/** Marks each tab that holds a problem, since its field may be out of sight. */
export function markTabs(root: JQuery): void {
  root.children('section[data-tab]').each((_, section) => {
    const hasProblem = $(section).find('.plantbus-problem').length > 0;
    root.find(`a[href="#${tabId(section)}"]`).toggleClass('plantbus-tab-problem', hasProblem);
  });
}

function tabId(section: HTMLElement): string {
  return `plantbus-tab-${section.dataset.tab}`;
}
