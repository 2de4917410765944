import { NatsConnection } from '../../../lib/nats/connection';
import { defineConnection } from '../../../lib/runtime/define-connection';
import { natsConnectionConfig } from './config';

export const natsConnection = defineConnection(natsConnectionConfig, (context) => new NatsConnection(context));
