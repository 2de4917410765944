export const UNKNOWN = 'unknown';

const MAX_CODE_POINTS = 64;
const ALREADY_A_SLUG = /^[a-z\d_-]{1,64}$/;

/** Makes one token of a NATS subject out of any text. Half a surrogate pair is dropped, as it has no UTF-8 form. */
export function slug(text: string): string {
  if (ALREADY_A_SLUG.test(text)) return text;
  const cleaned = text
    .trim()
    .replace(/[ .]/g, '-')
    .replace(/[*>\s\p{Cc}\p{Cs}]/gu, '')
    .toLowerCase();
  if (cleaned.length <= MAX_CODE_POINTS) return cleaned || UNKNOWN;
  return [...cleaned.slice(0, 2 * MAX_CODE_POINTS)].slice(0, MAX_CODE_POINTS).join('');
}
