import { type LetterPage, LETTERS_PER_PAGE, type Overview, type ShownLetter } from '../../core/overview';
import { callRoute, mayWrite } from '../call';
import type { Text } from '../text';
import { button } from '../widgets/button';
import { type Content, failure, Outcome, success, textElement } from '../widgets/outcome';
import { letterCard } from './letter-card';
import { Chooser, labelOf, setText, type View } from './view';

export class LettersView implements View {
  readonly element = $('<div>');
  private readonly chooser: Chooser;
  private readonly controls = $('<div class="plantbus-controls">').hide();
  private readonly range = $('<span class="plantbus-secondary">');
  private readonly outcome = new Outcome();
  private readonly empty = $('<div class="plantbus-empty">').hide();
  private readonly list = $('<div class="plantbus-scroll">');
  private readonly newer: JQuery;
  private readonly older: JQuery;
  private readonly forAll: JQuery;
  /** By what they show, so that a card stays open while others come and go. */
  private cards = new Map<string, JQuery>();
  private page = 0;
  private changes = 0;
  private shown = { key: '', id: '', total: 0 };

  constructor(
    private readonly text: Text,
    private readonly wake: () => void,
  ) {
    this.chooser = new Chooser(text.get('field.connection.label'), () => {
      this.outcome.clear();
      this.turnTo(0);
    });
    this.newer = button('angle-left', { title: this.label('newer') }, () => this.turnTo(this.page - 1));
    this.older = button('angle-right', { title: this.label('older') }, () => this.turnTo(this.page + 1));
    this.forAll = $('<div class="plantbus-buttons">').append(
      button('repeat', { label: this.label('replayAll') }, () => this.replayAll()),
      button('trash', { label: this.label('deleteAll') }, () => this.deleteAll()),
    );
    const reload = button('refresh', { title: this.label('reload') }, () => this.turnTo(this.page));
    const pager = $('<div class="plantbus-buttons">').append(this.range, reload, this.newer, this.older);
    this.controls.append(this.chooser.element, pager, this.forAll.hide(), this.outcome.element);
    this.element.append(this.controls, this.empty, this.list);
  }

  async refresh({ connections }: Overview): Promise<void> {
    const stores = connections.filter(({ nats }) => nats?.hasJetStream);
    const id = this.chooser.offer(stores.map((report) => ({ key: report.id, label: labelOf(report) })))?.key;
    this.controls.toggle(id !== undefined);
    // Before the answer, which may be a fault: no letter stays under the name of another connection.
    if (id !== this.shown.id) this.show({ key: '', id: id ?? '', total: 0 }, []);
    if (id === undefined) return void setText(this.empty, this.label('noConnection')).show();

    const { page } = this;
    const key = JSON.stringify([id, page, this.changes]);
    const input = { id, page, knownTotal: key === this.shown.key ? this.shown.total : undefined };
    const { total, letters } = await callRoute<LetterPage>(this.text, 'nats/letters', input);
    if (page > 0 && page * LETTERS_PER_PAGE >= total) return this.turnTo(Math.ceil(total / LETTERS_PER_PAGE) - 1);
    if (letters) this.show({ key, id, total }, letters);
    setText(this.empty, this.label('empty')).toggle(total === 0);
  }

  private show(shown: LettersView['shown'], letters: ShownLetter[]): void {
    const { id, total } = (this.shown = shown);
    const keyOf = (letter: ShownLetter): string => JSON.stringify([id, letter.id, letter.timestamp]);
    const cards = new Map(letters.map((each) => [keyOf(each), this.cards.get(keyOf(each)) ?? this.cardOf(id, each)]));
    for (const [key, card] of this.cards) if (!cards.has(key)) card.remove();
    let previous: JQuery | undefined;
    for (const [key, card] of cards) {
      // Moving a card would take the focus from its input.
      if (!this.cards.has(key) && previous) previous.after(card);
      else if (!this.cards.has(key)) this.list.prepend(card);
      previous = card;
    }
    this.cards = cards;

    const start = this.page * LETTERS_PER_PAGE;
    const counts = { first: start + 1, last: start + letters.length, total: total.toLocaleString() };
    this.range.text(letters.length === 0 ? '' : this.text.get('table.range', counts));
    this.newer.prop('disabled', this.page === 0);
    this.older.prop('disabled', start + LETTERS_PER_PAGE >= total);
    this.forAll.toggle(mayWrite() && total > 0);
    this.empty.hide();
  }

  private cardOf(id: string, letter: ShownLetter): JQuery {
    const act = (route: string, done: string, subject?: string): void =>
      this.act(route, { id, letter: letter.id, subject }, () => success(this.label(done)));
    const actions = {
      replay: (subject: string) => act('replay', 'replayedOne', subject),
      remove: () => this.confirm('confirmDelete', 'delete', () => act('purge', 'deletedOne')),
    };
    return letterCard(this.text, letter, mayWrite() ? actions : undefined);
  }

  private replayAll(): void {
    const { id } = this.shown;
    this.confirm('confirmReplayAll', 'replayAll', () =>
      this.act('replay-all', { id }, ({ firstError, ...tally }: { firstError?: string }) => [
        textElement('div', '', this.label('replayed', tally)),
        ...(firstError === undefined ? [] : [failure({ message: firstError })]),
      ]),
    );
  }

  private deleteAll(): void {
    const { id } = this.shown;
    this.confirm('confirmDeleteAll', 'deleteAll', () =>
      this.act('purge-all', { id }, ({ deleted }: { deleted: number }) => success(this.label('deleted', { deleted }))),
    );
  }

  private act<Result>(route: string, input: object, describe: (result: Result) => Content): void {
    this.outcome.show(() =>
      callRoute<Result>(this.text, `nats/${route}`, input)
        .then(describe)
        .finally(() => this.turnTo(this.page)),
    );
  }

  private confirm(question: string, answer: string, proceed: () => void): void {
    const close = (): void => notification.close();
    const notification = RED.notify(textElement('p', '', this.label(question, { total: this.shown.total })), {
      type: 'warning',
      modal: true,
      fixed: true,
      buttons: [
        { text: RED._('common.label.cancel'), click: close },
        {
          text: this.label(answer),
          class: 'primary',
          click() {
            close();
            proceed();
          },
        },
      ],
    });
  }

  private turnTo(page: number): void {
    this.page = Math.max(page, 0);
    this.changes++;
    this.wake();
  }

  private label(key: string, values?: Record<string, unknown>): string {
    return this.text.get(`sidebar.letters.${key}`, values);
  }
}
