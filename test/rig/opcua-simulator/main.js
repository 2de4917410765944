/**
 * The simulator's process. A model is a file in `models/` that exports `(plant, options) => functions`: it builds its
 * nodes, and tests reach the functions that it returns through `server.call`.
 */
require('../../../dist/lib/opcua/worker/skip-self-test');
const path = require('node:path');
const ua = require('node-opcua');
require('../../../dist/lib/opcua/worker/server/listen-at-once');
const { serveCalls } = require('../serve-calls');
const { controls } = require('./controls');
const { Plant } = require('./plant');
const { installQuirks } = require('./quirks');

const POLICIES = [
  'None',
  'Basic128Rsa15',
  'Basic256',
  'Basic256Sha256',
  'Aes128_Sha256_RsaOaep',
  'Aes256_Sha256_RsaPss',
];
const MODES = ['None', 'Sign', 'SignAndEncrypt'];

function createServer(options) {
  const { secure, users = {}, trustClients = true, nodesets = [] } = options;
  const { policies = secure ? POLICIES : ['None'], modes = secure ? MODES : ['None'] } = options;
  const certificates = new ua.OPCUACertificateManager({
    rootFolder: path.join(options.folder, 'pki'),
    automaticallyAcceptUnknownCertificate: trustClients,
  });
  return new ua.OPCUAServer({
    host: '127.0.0.1',
    hostname: options.hostname ?? '127.0.0.1',
    port: options.port,
    serverInfo: { applicationUri: 'urn:plantbus:simulator', applicationName: 'Simulator' },
    serverCertificateManager: certificates,
    userCertificateManager: certificates,
    certificateFile: options.certificateFile,
    privateKeyFile: options.privateKeyFile,
    securityPolicies: policies.map((name) => ua.SecurityPolicy[name]),
    securityModes: modes.map((name) => ua.MessageSecurityMode[name]),
    allowAnonymous: options.allowAnonymous ?? true,
    allowAnonymousSubscriptionTransferOnUnsecuredChannel: true,
    userManager: { isValidUser: (name, password) => Object.hasOwn(users, name) && users[name] === password },
    maxConnectionsPerEndpoint: 100,
    transportSettings: options.transport && { adjustTransportLimits: () => options.transport },
    nodeset_filename: ['standard', ...nodesets].map((name) => ua.nodesets[name] ?? name),
    serverCapabilities: { maxSessions: 50, minSupportedSampleRate: 0, ...options.capabilities },
  });
}

async function main(options) {
  const server = createServer(options);
  await server.initialize();
  for (const uri of options.namespaces ?? []) server.engine.addressSpace.registerNamespace(uri);
  const plant = new Plant(server, options.folder);
  const calls = controls(plant, installQuirks(server, options.quirks));
  const models = options.models.flatMap((model) => (typeof model === 'string' ? [[model]] : Object.entries(model)));
  calls.load = async (name, modelOptions) =>
    void Object.assign(calls, await require(`./models/${name}`)(plant, modelOptions));
  for (const model of models) await calls.load(...model);
  await server.start();
  serveCalls(calls);
  console.log('Simulator is ready');
}

main(JSON.parse(process.argv[2])).catch((error) => {
  console.error(error);
  process.exit(1);
});
