/** The Plantbus sidebar. It asks the runtime only while it can be seen, and the runtime pushes nothing. */
import { messageOf } from '../../core/errors';
import type { Overview } from '../../core/overview';
import { callRoute } from '../call';
import { tabsBefore } from '../tabs';
import type { Text } from '../text';
import { ConnectionsView } from './connections';
import { LettersView } from './letters';
import { UnsView } from './uns';
import { setText, type View } from './view';

const ID = 'plantbus';
const ACTION = 'plantbus:show-sidebar';
const REFRESH_MS = 1000;

export function installSidebar(text: Text): () => void {
  const sidebar = new Sidebar(text);
  RED.actions.add(ACTION, () => RED.sidebar.show(ID));
  RED.sidebar.addTab({
    id: ID,
    label: 'Plantbus',
    name: 'Plantbus',
    iconClass: 'fa fa-industry',
    content: sidebar.element,
    enableOnEdit: true,
    action: ACTION,
  });
  return () => {
    sidebar.close();
    RED.sidebar.removeTab(ID);
    RED.actions.remove(ACTION);
  };
}

class Sidebar {
  readonly element = $('<div class="plantbus-sidebar">');
  private readonly fault = $('<div class="plantbus-sidebar-fault" role="alert">');
  private readonly observer: ResizeObserver;
  private active: View | undefined;
  private timer: number | undefined;
  private isBusy = false;
  private isWanted = false;

  constructor(private readonly text: Text) {
    const views = new Map<string, View>([
      ['connections', new ConnectionsView(text)],
      ['uns', new UnsView(text, this.wake)],
      ['letters', new LettersView(text, this.wake)],
    ]);
    this.element.append(this.fault);
    for (const { element } of views.values()) this.element.append(element.addClass('plantbus-view'));
    const tabs = tabsBefore(this.fault, (id) => {
      this.active = views.get(id.replace(`${ID}-view-`, ''));
      for (const view of views.values()) view.element.toggle(view === this.active);
      this.wake();
    });
    for (const name of views.keys()) tabs.addTab({ id: `${ID}-view-${name}`, label: text.get(`sidebar.${name}.tab`) });

    // Whatever shows or hides the sidebar, in any version of Node-RED, changes its size.
    this.observer = new ResizeObserver(() => {
      tabs.resize();
      if (this.timer === undefined) this.wake();
    });
    for (const element of this.element) this.observer.observe(element);
    document.addEventListener('visibilitychange', this.wake);
  }

  close(): void {
    this.observer.disconnect();
    document.removeEventListener('visibilitychange', this.wake);
    this.element.remove();
  }

  /** Refreshes now, or straight after the refresh that is under way. */
  private readonly wake = (): void => {
    window.clearTimeout(this.timer);
    this.timer = undefined;
    this.isWanted = this.isBusy;
    if (!this.isBusy && !document.hidden && (this.element[0]?.offsetWidth ?? 0) > 0) void this.refresh();
  };

  private async refresh(): Promise<void> {
    this.isBusy = true;
    let fault = '';
    try {
      const overview = await callRoute<Overview>(this.text, 'nats/connections');
      await this.active?.refresh(overview);
    } catch (error) {
      fault = messageOf(error);
    }
    setText(this.fault, fault);
    this.element.toggleClass('plantbus-stale', fault !== '');
    this.isBusy = false;
    this.timer = window.setTimeout(this.wake, this.isWanted ? 0 : REFRESH_MS);
  }
}
