import { SECURITY_MODES, SECURITY_POLICIES } from '../../../lib/opcua/options';
import { parseModel } from '../../../lib/opcua/server/model';
import { enabled } from '../../../lib/settings/common-fields';
import * as field from '../../../lib/settings/field';
import { defineConfig, type Problem, problemFrom, problemIf } from '../../../lib/settings/node-config';

const HOST = /^([\w.-]+|[0-9a-f:.]+)$/i;
const RESOURCE_PATH = /^[\w./~-]*$/;
const URL = /^(opc\.tcp:\/\/(\[[0-9a-fA-F:.]+\]|[\w.-]+)(:\d{1,5})?(\/\S*)?)?$/;
/** Above a cost of 14, each login would hold the server up for seconds. */
const BCRYPT_HASH = /^\$2[aby]\$(0[4-9]|1[0-4])\$[./A-Za-z0-9]{53}$/;

const [, ...SECURING_POLICIES] = SECURITY_POLICIES;
const nodesPerCall = field.integer({ default: 10_000, min: 1, max: 100_000 });

export const opcuaEmbeddedServerConfig = defineConfig({
  type: 'opcua-embedded-server',
  fields: {
    host: field.text({ default: '127.0.0.1' }),
    port: field.integer({ default: 4840, min: 1, max: 65_535 }),
    model: field.json({ keepText: true }),
    namespaceUri: field.text(),
    nodesets: field.list(field.text({ required: true }), { separator: ',' }),
    securityModes: field.list(field.choice(SECURITY_MODES), { separator: ',', default: [...SECURITY_MODES] }),
    securityPolicies: field.list(field.choice(SECURING_POLICIES), {
      separator: ',',
      default: SECURING_POLICIES.slice(SECURING_POLICIES.indexOf('Basic256Sha256')),
    }),
    trust: field.choice(['auto', 'list', 'any']),
    hostnames: field.list(field.text({ required: true }), { separator: ',' }),
    certificateFile: field.text(),
    privateKeyFile: field.text(),
    allowAnonymous: field.flag(true),
    anonymousRole: field.choice(['auto', 'read', 'write']),
    // The editor keeps the name `users` for itself, and would drop a setting of that name.
    accounts: field.list(
      field.group({
        username: field.text({ required: true }),
        role: field.choice(['read', 'write']),
        passwordHash: field.text(),
        passwordEnv: field.text(),
      }),
    ),
    maxSessions: field.integer({ default: 100, min: 1, max: 10_000 }),
    maxSubscriptionsPerSession: field.integer({ default: 100, min: 1, max: 10_000 }),
    maxMonitoredItems: field.integer({ default: 500_000, min: 1, max: 10_000_000 }),
    maxNodesPerRead: nodesPerCall,
    maxNodesPerWrite: nodesPerCall,
    maxNodesPerBrowse: nodesPerCall,
    historySize: field.integer({ default: 10_000, min: 1, max: 100_000 }),
    resourcePath: field.text(),
    applicationName: field.text({ default: 'Plantbus' }),
    productUri: field.text({ default: 'urn:plantbus' }),
    discoveryUrl: field.text(),
    methodTimeoutMs: field.duration({ default: 10_000, min: 1, max: 3_600_000 }),
    shutdownTimeoutMs: field.duration({ default: 1000, max: 8000 }),
    enabled,
  },
  check(settings) {
    const { accounts, hostnames } = settings;
    return [
      ...problemIf(!HOST.test(settings.host), 'host', 'must be an address of this machine, or 0.0.0.0 for all of them'),
      ...problemFrom('model', () => parseModel(settings.model)),
      ...problemIf(settings.namespaceUri === 'http://opcfoundation.org/UA/', 'namespaceUri', 'must be your own'),
      ...problemIf(!hostnames.every((name) => HOST.test(name)), 'hostnames', 'must be host names or IP addresses'),
      ...problemIf(
        settings.privateKeyFile !== '' && settings.certificateFile === '',
        'certificateFile',
        'is required with a key',
      ),
      ...problemIf(
        !settings.allowAnonymous && accounts.length === 0,
        'accounts',
        'needs an entry while anonymous clients are refused',
      ),
      ...accounts.flatMap(userProblems),
      ...problemIf(!RESOURCE_PATH.test(settings.resourcePath), 'resourcePath', 'must be like /UA/Plantbus'),
      ...problemIf(!URL.test(settings.discoveryUrl), 'discoveryUrl', 'must be like opc.tcp://lds:4840'),
    ];
  },
});

interface SavedUser {
  username: string;
  passwordHash: string;
  passwordEnv: string;
}

function userProblems({ username, passwordHash, passwordEnv }: SavedUser, index: number, all: SavedUser[]): Problem[] {
  const isFirst = all.findIndex((user) => user.username === username) === index;
  const hash = `accounts[${index}].passwordHash`;
  return [
    ...problemIf(!isFirst, `accounts[${index}].username`, 'is used twice'),
    ...problemIf(username === 'anonymous', `accounts[${index}].username`, 'is kept for clients that do not log in'),
    ...problemIf(
      passwordHash === '' && passwordEnv === '',
      hash,
      'is required: enter a password of up to 72 bytes, or set passwordEnv',
    ),
    ...problemIf(
      passwordHash !== '' && !BCRYPT_HASH.test(passwordHash),
      hash,
      'must be a bcrypt hash with a cost of 4 to 14, as "node-red admin hash-pw" prints it',
    ),
  ];
}
