import * as field from '../../../lib/settings/field';
import { defineConfig, problemIf } from '../../../lib/settings/node-config';

export const webhookGatewayConfig = defineConfig({
  type: 'webhook-gateway',
  fields: {
    host: field.text({ default: '127.0.0.1' }),
    port: field.integer({ default: 8080, min: 1, max: 65_535 }),
    connection: field.reference('nats-connection', { required: false }),
    publicUrl: field.text(),
    tls: field.flag(false),
    tlsCertFile: field.text(),
    tlsKeyFile: field.text(),
    trustProxy: field.text(),
    serviceRoutes: field.flag(true),
    adminKey: field.secret({ mayBeUnset: true }),
    metricsPrefix: field.text({ default: 'plantbus' }),
    maxSubjects: field.integer({ default: 1000, min: 1, max: 1_000_000 }),
    headerTimeoutMs: field.duration({ default: 5000, min: 100, max: 60_000 }),
    shutdownTimeoutMs: field.duration({ default: 10_000 }),
  },
  check: ({ host, publicUrl, tls, tlsCertFile, tlsKeyFile, metricsPrefix }) => [
    ...problemIf(!/^([\w.-]+|[\da-f]*:[\da-f]*:[\w:.%]*)$/i.test(host), 'host', 'must be an address, without a port'),
    ...problemIf(!/^(https?:\/\/[^\s?#@]+)?$/i.test(publicUrl), 'publicUrl', 'must be an http:// or https:// address'),
    ...problemIf(tls && tlsCertFile === '', 'tlsCertFile', 'is required with TLS'),
    ...problemIf(tls && tlsKeyFile === '', 'tlsKeyFile', 'is required with TLS'),
    ...problemIf(
      !/^[a-z_]\w*$/i.test(metricsPrefix),
      'metricsPrefix',
      'must be letters, digits and _, with no digit first',
    ),
  ],
});
