import { API_TIMEOUT_MS } from '../../../lib/nats/link/jetstream-api';
import { namesOnServer } from '../../../lib/nats/read/names';
import { defineRoute } from '../../../lib/runtime/admin/route';
import { natsReach } from './reach';

export const route = defineRoute({}, async ({ connect }) =>
  namesOnServer(await connect(natsReach).ready(API_TIMEOUT_MS)),
);
