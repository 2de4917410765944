import {
  CreateSubscriptionRequest,
  type CreateSubscriptionResponse,
  ModifySubscriptionRequest,
  type ModifySubscriptionResponse,
} from 'node-opcua';
import type { Job } from '../job';
import type { Granted } from './server-subscription';

const KEEP_ALIVE_MS = 3000;
const MAX_NOTIFICATIONS_PER_PUBLISH = 10_000;
/** Few servers publish faster, so the counts for a shorter interval are worked out from this. */
const LIKELY_FASTEST_MS = 50;

export async function createSubscription(job: Job, publishingIntervalMs: number): Promise<Granted> {
  const request = new CreateSubscriptionRequest({ ...parameters(job, publishingIntervalMs), publishingEnabled: true });
  const created = await job.send<CreateSubscriptionResponse>(request);
  const granted = grantedBy(created.subscriptionId, created);
  if (granted.keepAliveMs <= 2 * Math.max(KEEP_ALIVE_MS, granted.publishingIntervalMs)) return granted;

  // The server chose a longer interval, which has stretched the keep-alive with it.
  const modify = new ModifySubscriptionRequest({
    ...parameters(job, granted.publishingIntervalMs),
    subscriptionId: granted.id,
  });
  const modified = await job.send<ModifySubscriptionResponse>(modify).catch(job.session.unlessLost(created));
  return grantedBy(granted.id, modified);
}

function parameters(job: Job, publishingIntervalMs: number): Record<string, number> {
  const countFor = (ms: number): number => Math.ceil(ms / Math.max(publishingIntervalMs, LIKELY_FASTEST_MS));
  return {
    requestedPublishingInterval: publishingIntervalMs,
    requestedMaxKeepAliveCount: countFor(KEEP_ALIVE_MS),
    // As long as the session, and at least three keep-alives (Part 4, 5.13.2).
    requestedLifetimeCount: Math.max(countFor(job.session.options.sessionTimeoutMs), 3 * countFor(KEEP_ALIVE_MS)),
    maxNotificationsPerPublish: MAX_NOTIFICATIONS_PER_PUBLISH,
  };
}

function grantedBy(id: number, response: CreateSubscriptionResponse | ModifySubscriptionResponse): Granted {
  const publishingIntervalMs = response.revisedPublishingInterval;
  return {
    id,
    publishingIntervalMs,
    keepAliveMs: publishingIntervalMs * Math.max(response.revisedMaxKeepAliveCount, 1),
  };
}
