import { inspectServer, reportOn } from '../../../lib/nats/link/dial';
import { defineRoute } from '../../../lib/runtime/admin/route';
import { natsReach } from './reach';

/** A remote server is dialled anew, so that the answer is never that of an earlier attempt. */
export const route = defineRoute({}, async ({ draft, connect }) => {
  const { settings } = draft(natsReach);
  if (settings.mode === 'remote') return inspectServer(settings);
  return reportOn(await connect(natsReach).ready(settings.connectTimeoutMs));
});
