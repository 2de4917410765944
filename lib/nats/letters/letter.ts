/** How a dead letter is laid out in its stream. `docs/nats.md` describes it. */
import { createHash } from 'node:crypto';
import type { FailedNode } from '../../delivery/receipt';
import type { HeaderLine } from '../../template/render';
import { escapeToken } from '../../template/subject-syntax';
import { headerLine, NO_BYTES, type Outgoing, sizeOf } from '../message';

export const HEADER = {
  reason: 'Plantbus-Reason',
  code: 'Plantbus-Code',
  event: 'Plantbus-Event',
  subject: 'Plantbus-Original-Subject',
  headers: 'Plantbus-Original-Headers',
  transport: 'Plantbus-Original-Transport',
  node: 'Plantbus-Source-Node',
  deliveries: 'Plantbus-Deliveries',
  partsSubject: 'Plantbus-Parts-Subject',
  partCount: 'Plantbus-Part-Count',
  headersSize: 'Plantbus-Parts-Headers-Size',
  part: 'Plantbus-Part',
} as const;

const MAX_TOKEN_CHARACTERS = 128;
const MAX_TEXT_LENGTH = 1000;
/** JetStream refuses headers above 64 KiB. */
const MAX_INLINE_HEADERS = 16_384;
/** Room for a part's own two headers. */
const PART_OVERHEAD = 256;

export interface Letter {
  /** Letters with the same id are stored once. */
  id: string;
  data: Buffer;
  reason: string;
  code: string;
  /** Chosen by the sender for the letter's subject, such as a webhook event's slug. */
  token?: string;
  event?: string;
  originalSubject?: string;
  originalHeaders?: readonly HeaderLine[];
  /** It was not published to JetStream, so a replay needs no stream. */
  isCore?: boolean;
  node?: FailedNode;
  deliveries?: number;
}

/** Parts have two levels after the prefix, where a letter has one. */
export function partsSubject(prefix: string, key: string): string {
  return `${prefix}._parts.${key}`;
}

export function tokenOf({ token, event, originalSubject, node }: Letter): string {
  const text = token || event || originalSubject || node?.name || 'unknown';
  return escapeToken([...text.slice(0, 2 * MAX_TOKEN_CHARACTERS)].slice(0, MAX_TOKEN_CHARACTERS).join(''));
}

/** One message if the letter fits in `maxSize`. Else its body goes in parts, and the letter that names them comes last. */
export function letterMessages(letter: Letter, prefix: string, maxSize: number): Outgoing[] {
  const key = createHash('sha256').update(letter.id).digest('base64url').slice(0, 27);
  const head = { subject: `${prefix}.${tokenOf(letter)}`, id: `letter-${key}`, data: letter.data };
  const described = describe(letter);
  const original = letter.originalHeaders?.length ? JSON.stringify(letter.originalHeaders) : '';
  const whole = { ...head, headers: described + optionalLine(HEADER.headers, original, Infinity) };
  if (Buffer.byteLength(original) <= MAX_INLINE_HEADERS && sizeOf(whole) <= maxSize) return [whole];

  const subject = partsSubject(prefix, key);
  const content = Buffer.concat([Buffer.from(original), letter.data]);
  const partSize = Math.max(maxSize - PART_OVERHEAD, PART_OVERHEAD);
  const parts = Array.from({ length: Math.ceil(content.length / partSize) }, (_, index) => ({
    subject,
    id: `${head.id}:${index}`,
    headers: headerLine(HEADER.part, String(index)),
    data: content.subarray(index * partSize, (index + 1) * partSize),
  }));
  const reference =
    headerLine(HEADER.partsSubject, subject) +
    headerLine(HEADER.partCount, String(parts.length)) +
    headerLine(HEADER.headersSize, String(Buffer.byteLength(original)));
  return [...parts, { ...head, data: NO_BYTES, headers: described + reference }];
}

function describe(letter: Letter): string {
  const { node } = letter;
  return (
    optionalLine(HEADER.reason, letter.reason) +
    optionalLine(HEADER.code, letter.code) +
    optionalLine(HEADER.event, letter.event) +
    optionalLine(HEADER.subject, letter.originalSubject, 4096) +
    optionalLine(HEADER.transport, letter.isCore ? 'core' : undefined) +
    optionalLine(HEADER.node, node && `${node.type} ${node.id} ${node.name}`.trim()) +
    headerLine(HEADER.deliveries, String(letter.deliveries ?? 1))
  );
}

function optionalLine(name: string, text: string | undefined, maxLength = MAX_TEXT_LENGTH): string {
  return text ? headerLine(name, text.slice(0, maxLength).replace(/[\r\n]+/g, ' ')) : '';
}
