import { MAX_AGE_MS, maxAgeMs, problemOf } from '../../../lib/nats/fields';
import { isLoopback, nameProblem, type NatsSettings, parseServers } from '../../../lib/nats/settings';
import * as field from '../../../lib/settings/field';
import { defineConfig, type Problem, problemIf } from '../../../lib/settings/node-config';
import { subjectProblem } from '../../../lib/template/subject-syntax';

const port = { min: 1, max: 65_535 };
const connectTimeout = { min: 1000, max: 300_000 };

export const natsConnectionConfig = defineConfig({
  type: 'nats-connection',
  fields: {
    mode: field.choice(['remote', 'embedded']),
    servers: field.list(field.text({ required: true }), { separator: ',', default: ['nats://localhost:4222'] }),
    clientName: field.text({ default: 'plantbus' }),
    jetstream: field.flag(true),
    domain: field.text(),
    embeddedHost: field.text({ default: '127.0.0.1' }),
    embeddedPort: field.integer({ default: 4222, ...port }),
    mqttPort: field.optional(field.integer(port)),

    auth: field.choice(['none', 'userpass', 'token', 'nkey', 'creds']),
    username: field.credential(),
    password: field.secret(),
    token: field.secret(),
    nkeySeed: field.secret(),
    creds: field.secret(),
    credsFile: field.text(),
    tls: field.flag(false),
    tlsCaFile: field.text(),
    tlsCertFile: field.text(),
    tlsKeyFile: field.text(),
    tlsVerify: field.flag(true),

    connectTimeoutMs: field.duration({ default: 10_000, ...connectTimeout }),
    pingIntervalMs: field.duration({ default: 10_000 }),
    reconnectWaitMs: field.duration({ default: 2000, min: 10 }),
    reconnectTimeoutMs: field.optional(field.duration({ ...connectTimeout, min: 100 })),
    maxReconnects: field.integer({ default: -1, min: -1 }),
    inboxPrefix: field.text({ default: '_INBOX' }),

    streams: field.list(
      field.group({
        name: field.text({ required: true }),
        subjects: field.list(field.text({ required: true }), { separator: ',', minItems: 1 }),
        maxAgeMs,
        maxBytes: field.integer({ default: 0, min: -1 }),
        maxMessagesPerSubject: field.integer({ default: 0, min: -1 }),
        replicas: field.integer({ default: 1, min: 1, max: 5 }),
        storage: field.choice(['file', 'memory']),
        duplicateWindowMs: field.duration({ default: 120_000, max: MAX_AGE_MS }),
      }),
      { keyed: { key: 'name', value: 'subjects' } },
    ),
    deadLetterStream: field.text({ default: 'DEADLETTER' }),
    deadLetterPrefix: field.text({ default: 'deadletter' }),
    deadLetterMaxAgeMs: field.duration({ default: 14 * 86_400_000, max: MAX_AGE_MS }),
    outboxMaxBytes: field.integer({ default: 2 ** 30, min: 1 }),
    outboxWhenFull: field.choice(['refuse', 'dropOldest']),

    description: field.text(),
    labels: field.list(field.group({ key: field.text({ required: true }), value: field.text() }), {
      maxItems: 10,
      keyed: { key: 'key', value: 'value' },
    }),
  },
  check: (settings) => [
    ...(settings.mode === 'embedded' ? embeddedProblems(settings) : remoteProblems(settings)),
    ...problemOf('domain', nameProblem(settings.domain)),
    ...problemOf('inboxPrefix', subjectProblem(settings.inboxPrefix)),
    ...problemOf('deadLetterStream', nameProblem(settings.deadLetterStream)),
    ...problemOf('deadLetterPrefix', subjectProblem(settings.deadLetterPrefix)),
    ...streamProblems(settings),
  ],
});

function embeddedProblems({ embeddedHost, embeddedPort, mqttPort, token }: NatsSettings): Problem[] {
  return [
    ...problemIf(!isLoopback(embeddedHost) && token === '', 'token', 'is required when others can reach the server'),
    ...problemIf(mqttPort === embeddedPort, 'mqttPort', 'must differ from the NATS port'),
  ];
}

function remoteProblems(settings: NatsSettings): Problem[] {
  const { servers, auth, creds, credsFile, tlsCertFile, tlsKeyFile } = settings;
  const needs = (name: 'username' | 'password' | 'token' | 'nkeySeed', method: typeof auth): Problem[] =>
    problemIf(auth === method && settings[name] === '', name, 'is required for this login');
  return [
    ...problemIf(
      parseServers(servers).includes(undefined),
      'servers',
      'must be addresses such as nats://host:4222 or tls://host:4222, with commas between them',
    ),
    ...needs('username', 'userpass'),
    ...needs('password', 'userpass'),
    ...needs('token', 'token'),
    ...needs('nkeySeed', 'nkey'),
    ...problemIf(
      auth === 'creds' && creds === '' && credsFile === '',
      'creds',
      'or credsFile is required for this login',
    ),
    ...problemIf(tlsCertFile !== '' && tlsKeyFile === '', 'tlsKeyFile', 'is required with a client certificate'),
    ...problemIf(tlsKeyFile !== '' && tlsCertFile === '', 'tlsCertFile', 'is required with a client key'),
  ];
}

function streamProblems({ streams, jetstream }: NatsSettings): Problem[] {
  return [
    ...problemIf(!jetstream && streams.length > 0, 'streams', 'need JetStream, which is turned off'),
    ...streams.flatMap(({ name, subjects }, index) => [
      ...problemOf(`streams[${index}].name`, nameProblem(name)),
      ...problemIf(
        streams.findIndex((other) => other.name === name) < index,
        `streams[${index}].name`,
        'is used twice',
      ),
      ...subjects.flatMap((subject, position) =>
        problemOf(`streams[${index}].subjects[${position}]`, subjectProblem(subject, { wildcards: true })),
      ),
    ]),
  ];
}
