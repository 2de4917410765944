/** Completes streams, subjects and UNS topics from the server that the dialog's connection names. */
import { expandVariables } from '../../settings/variables';
import { callRoute, draftOfNode, mayWrite } from '../call';
import type { Form } from '../form';
import { displayText } from './inputs';

const MIN_LENGTH = 2;
const MAX_SHOWN = 50;
const PAUSE_MS = 150;

type Names = Record<'streams' | 'subjects', string[]>;
type Search = (text: string) => Promise<string[]>;

/** With `wildcards` off, a stream's `plant.>` is offered as `plant.`, to be written on. */
export function completeSubjects(form: Form, selector: string, { wildcards = false } = {}): void {
  const offered = (subject: string): string => (wildcards ? subject : subject.replace(/(?<=^|\.)[*>](\..*)?$/, ''));
  complete(form, selector, async (text) => matching((await namesOf(form)).subjects.map(offered), text));
}

export function completeStreams(form: Form, selector: string): void {
  complete(form, selector, async (text) => matching((await namesOf(form)).streams, text));
}

export function completeTopics(form: Form, selector: string): void {
  complete(form, selector, async (text) => {
    const connection = draftOfNode(form.values().connection);
    const namespace = expandVariables(namespaceOf(form), () => undefined).text;
    const input = { connection, isBuiltIn: !connection, namespace, text };
    const topics = await callRoute<string[]>(form.text, 'uns/topics', input);
    // What starts as the namespace does keeps it, so that the offer goes on from what has been typed.
    const isQualified = text.startsWith(namespace) || namespace.startsWith(text);
    return isQualified ? topics : topics.map((topic) => topic.slice(namespace.length + 1));
  });
}

export function namespaceOf(form: Form): string {
  const field = form.config.fields.namespace;
  return displayText(form.values().namespace).trim() || (field?.kind === 'text' ? field.default : '');
}

const askedNames = new WeakMap<Form, { key: string; names: Promise<Names> }>();

function namesOf(form: Form): Promise<Names> {
  const connection = draftOfNode(form.values().connection);
  if (!connection) return Promise.resolve({ streams: [], subjects: [] });
  const key = JSON.stringify(connection);
  let asked = askedNames.get(form);
  if (asked?.key !== key) {
    askedNames.set(form, (asked = { key, names: callRoute<Names>(form.text, 'nats/names', { connection }) }));
  }
  return asked.names;
}

/** Those that start with the text come first. */
function matching(names: string[], text: string): string[] {
  const wanted = text.toLowerCase();
  const found = names.filter((name) => name.toLowerCase().includes(wanted));
  return [...new Set([...found.filter((name) => name.toLowerCase().startsWith(wanted)), ...found])].slice(0, MAX_SHOWN);
}

function complete(form: Form, selector: string, search: Search): void {
  if (!mayWrite()) return;
  let failedFor: string | undefined;
  let timer: number | undefined;

  // A server that cannot be reached is not dialled again for each key. "Test connection" is where its fault shows.
  const offers = async (text: string): Promise<string[]> => {
    const connection = JSON.stringify(draftOfNode(form.values().connection) ?? null);
    if (connection === failedFor) return [];
    try {
      return (await search(text)).filter((offer) => offer !== text);
    } catch {
      failedFor = connection;
      return [];
    }
  };

  form.forEach(selector, (input) => {
    // The widget would replace a new name with the first offer when the user merely moves on.
    input.on('keydown', ({ key }) => {
      if (key === 'Tab' || key === 'Enter') input.autoComplete('instance').menu?.hide();
    });
    input.attr('autocomplete', 'off').autoComplete({
      minLength: MIN_LENGTH,
      search(text, done) {
        const show = (found: string[]): unknown => input.is(':focus') && input.val() === text && done(found);
        window.clearTimeout(timer);
        timer = window.setTimeout(() => void offers(text.trim()).then(show), PAUSE_MS);
      },
    });
  });
}
