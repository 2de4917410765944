import { defineCounter, defineGauge } from '../metrics/registry';
import type { Reason } from './refusal';

const received = defineCounter('webhooks_received_total', 'Webhooks with a valid signature and body.', ['event_type']);
const published = defineCounter('webhooks_published_total', 'Webhooks that the flow delivered.', ['subject_prefix']);
const failed = defineCounter('webhooks_failed_total', 'Webhooks that were refused.', ['reason']);

/** The webhook requests of this process that have no answer yet. */
export const inflight = { requests: 0 };

defineGauge('inflight_requests', 'Webhook requests that have no answer yet.', [], () => [{ value: inflight.requests }]);

export function countReceived(event: string): void {
  received.add(1, event);
}

/** The label is the subject's second level, since all routes usually share the first: `agents` for `hi.agents.…`. */
export function countPublished(subject: string | undefined): void {
  const [first, second] = subject?.split('.', 2) ?? [];
  published.add(1, second ?? first ?? 'none');
}

export function countFailed(reason: Reason | 'sender_gone'): void {
  failed.add(1, reason);
}
