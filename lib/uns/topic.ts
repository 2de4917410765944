/** Topics, and their subjects as nats-server's MQTT port maps them. The dialogs load this file too. */
import { escapeToken, MAX_SUBJECT_BYTES, subjectProblem } from '../template/subject-syntax';

const NEEDS_NO_ESCAPE = /^[\w./-]*$/;
const ESCAPE = /%uD[89A-F][\dA-F]{2}|%[0-7][\dA-F]|%[CD][\dA-F]%[89AB][\dA-F]|%E[\dA-F](?:%[89AB][\dA-F]){2}/g;
const EMPTY_LEVEL = /^\/|\/\/|\/$/;
/** The subject of an empty level, which an MQTT client may publish. */
export const EMPTY_TOKEN = '/';

export function toSubject(topic: string): string {
  if (!NEEDS_NO_ESCAPE.test(topic)) return topic.split('/').map(toToken).join('.');
  return topic.includes('.') ? topic.split('/').map(withoutDots).join('.') : topic.replaceAll('/', '.');
}

function withoutDots(level: string): string {
  return level.replaceAll('.', '//');
}

export function toToken(level: string): string {
  return level.split('.').map(escapeToken).join('//');
}

/** Any subject has a topic, also one that another client made by other rules. */
export function toTopic(subject: string): string {
  return subject.split('.').map(toLevel).join('/');
}

function toLevel(token: string): string {
  if (token === EMPTY_TOKEN) return '';
  // Only a NATS client can put a single slash into a token, and it must not become a level.
  const level = token.includes('/') ? token.replaceAll('//', '.').replaceAll('/', '%2F') : token;
  return level.includes('%') ? level.replace(ESCAPE, unescaped) : level;
}

/** Undoes only what `toToken` does, so `50%` or `a%41` from an MQTT client stay as they are. */
function unescaped(escape: string): string {
  try {
    const character =
      escape[1] === 'u' ? String.fromCharCode(parseInt(escape.slice(2), 16)) : decodeURIComponent(escape);
    return character !== '.' && escapeToken(character) === escape ? character : escape;
  } catch {
    return escape;
  }
}

/** What keeps a topic from being published, worded to follow its name, or undefined. */
export function topicProblem(topic: string): string | undefined {
  if (topic === '') return 'is empty';
  if (/[+#]/.test(topic)) return 'holds + or #, which only a pattern may';
  return EMPTY_LEVEL.test(topic) ? 'has an empty level' : lengthProblem(topic);
}

export function lengthProblem(topic: string): string | undefined {
  // No character takes more than 9 bytes in a subject.
  if (topic.length * 9 <= MAX_SUBJECT_BYTES) return undefined;
  const isTooLong = topic.length > MAX_SUBJECT_BYTES || subjectProblem(toSubject(topic))?.includes('longer');
  return isTooLong ? `is longer than the ${MAX_SUBJECT_BYTES} bytes of a subject` : undefined;
}

export function namespaceProblem(namespace: string): string | undefined {
  return namespace.startsWith('$') ? "starts with $, which marks the server's own subjects" : topicProblem(namespace);
}

/** Puts the namespace in front of a topic or pattern that lacks it. */
export function qualified(namespace: string, topic: string): string {
  const hasIt = topic.startsWith(namespace) && (topic.length === namespace.length || topic[namespace.length] === '/');
  return hasIt ? topic : `${namespace}/${topic}`;
}
