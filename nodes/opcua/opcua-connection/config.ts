import { SECURITY_MODES, SECURITY_POLICIES } from '../../../lib/opcua/options';
import { normalizeThumbprint } from '../../../lib/opcua/pki/thumbprint';
import * as field from '../../../lib/settings/field';
import { defineConfig, problemIf } from '../../../lib/settings/node-config';

const ENDPOINT = /^opc\.tcp:\/\/(\[[0-9a-fA-F:.]+\]|[\w.-]+)(?::(\d{1,5}))?(\/\S*)?$/;
const THUMBPRINT = /^([0-9a-f]{40}|[0-9a-f]{64})?$/i;

const nodesPerCall = field.optional(field.integer({ min: 1, max: 100_000 }));

export const opcuaConnectionConfig = defineConfig({
  type: 'opcua-connection',
  fields: {
    endpoint: field.text({ default: 'opc.tcp://localhost:4840' }),
    securityMode: field.choice(['auto', ...SECURITY_MODES]),
    securityPolicy: field.choice(['auto', ...SECURITY_POLICIES]),
    auth: field.choice(['anonymous', 'userpass', 'certificate']),
    username: field.credential(),
    password: field.secret(),
    allowClearPassword: field.flag(false),
    userCertificateFile: field.text(),
    userPrivateKeyFile: field.text(),
    userCertificate: field.secret(),
    userPrivateKey: field.secret(),
    userPassphrase: field.secret(),
    trust: field.choice(['first-use', 'list', 'any']),
    serverThumbprint: field.text(),
    trustFiles: field.list(field.text({ required: true }), { separator: ',' }),
    allowExpiredServer: field.flag(false),
    certificateFile: field.text(),
    privateKeyFile: field.text(),
    certificate: field.secret(),
    privateKey: field.secret(),
    passphrase: field.secret(),
    timeoutMs: field.duration({ default: 5000, min: 1, max: 3_600_000 }),
    browseTimeoutMs: field.duration({ default: 60_000, min: 1, max: 86_400_000 }),
    sessionTimeoutMs: field.duration({ default: 60_000, min: 1000, max: 86_400_000 }),
    reconnectMaxDelayMs: field.duration({ default: 5000, min: 1, max: 3_600_000 }),
    maxNodesPerRead: nodesPerCall,
    maxNodesPerWrite: nodesPerCall,
    maxNodesPerBrowse: nodesPerCall,
    maxNodesPerSubscribe: nodesPerCall,
    maxRequestsInFlight: field.integer({ default: 4, min: 1, max: 100 }),
    requestDelayMs: field.duration({ default: 0, max: 60_000 }),
  },
  check(settings) {
    const { securityMode, securityPolicy, auth } = settings;
    const [, host, port = '4840'] = ENDPOINT.exec(settings.endpoint) ?? [];
    const isChosen = securityMode !== 'auto' && securityPolicy !== 'auto';
    const hasCertificate = settings.certificateFile !== '' || settings.certificate !== '';
    return [
      ...problemIf(!host || Number(port) < 1 || Number(port) > 65_535, 'endpoint', 'must be like opc.tcp://plc:4840'),
      ...problemIf(
        isChosen && (securityMode === 'None') !== (securityPolicy === 'None'),
        'securityPolicy',
        'must be None if the security mode is None, and only then',
      ),
      ...problemIf(auth === 'userpass' && settings.username === '', 'username', 'is required for this login'),
      ...problemIf(
        auth === 'certificate' && settings.userCertificateFile === '' && settings.userCertificate === '',
        'userCertificateFile',
        'is required for this login, unless a certificate is uploaded',
      ),
      ...problemIf(settings.privateKeyFile !== '' && !hasCertificate, 'certificateFile', 'is required with a key'),
      ...problemIf(
        !THUMBPRINT.test(normalizeThumbprint(settings.serverThumbprint)),
        'serverThumbprint',
        'must be a SHA-1 or SHA-256 thumbprint in hexadecimal',
      ),
      ...problemIf(
        settings.serverThumbprint !== '' && settings.trust === 'any',
        'trust',
        'cannot be any while a thumbprint is pinned',
      ),
    ];
  },
});
