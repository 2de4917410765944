import type { ShownLetter } from '../../core/overview';
import type { Text } from '../text';
import { button } from '../widgets/button';
import { textElement } from '../widgets/outcome';
import { timeText } from './view';

export interface LetterActions {
  replay(subject: string): void;
  remove(): void;
}

/** Without `actions`, the letter can only be read. */
export function letterCard(text: Text, letter: ShownLetter, actions: LetterActions | undefined): JQuery {
  const label = (key: string): string => text.get(`sidebar.letters.${key}`);
  const summary = $('<summary>').append(
    textElement('span', 'plantbus-heading', `#${letter.id} ${letter.event}`),
    textElement('div', 'plantbus-letter-reason', letter.reason ?? label('noReason')),
    textElement('div', 'plantbus-secondary', [timeText(letter.timestamp), letter.code].filter(Boolean).join(' · ')),
  );
  const card = $('<details class="plantbus-letter">').append(
    summary,
    textElement('div', 'plantbus-payload', letter.payload),
  );
  if (!actions) return card;

  const subject = $('<input type="text" spellcheck="false">')
    .attr({ placeholder: label('subject'), 'aria-label': label('subject'), title: label('subject') })
    .val(letter.originalSubject ?? '');
  return card.append(
    subject,
    $('<div class="plantbus-buttons">').append(
      button('repeat', { label: label('replay') }, () => actions.replay(String(subject.val()).trim())),
      button('trash', { label: label('delete') }, () => actions.remove()),
    ),
  );
}
