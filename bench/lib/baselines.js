/** What users assemble today, installed from npm into a folder outside the project. */
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { tempDir } = require('../../test/rig/cleanup');
const { SCRATCH, startMetered } = require('./processes');

const VERSIONS = { 'node-red-contrib-opcua': '0.2.354', nats: '2.29.3' };

const folderOf = (name) => path.join(SCRATCH, 'node_modules', name);

function isInstalled([name, version]) {
  const manifest = path.join(folderOf(name), 'package.json');
  return fs.existsSync(manifest) && JSON.parse(fs.readFileSync(manifest)).version === version;
}

function installBaselines() {
  if (Object.entries(VERSIONS).every(isInstalled)) return;
  const packages = Object.entries(VERSIONS).map(([name, version]) => `${name}@${version}`);
  console.error(`Installing ${packages.join(' and ')} into ${SCRATCH}`);
  fs.mkdirSync(SCRATCH, { recursive: true });
  const flags = ['--prefix', SCRATCH, '--ignore-scripts', '--no-audit', '--no-fund'];
  execFileSync('npm', ['install', ...flags, ...packages], { stdio: ['ignore', 2, 2] });
}

/** A Node-RED without Plantbus, that has only these packages. */
function startBaseline(packages, flow) {
  const userDir = tempDir();
  fs.mkdirSync(path.join(userDir, 'node_modules'));
  for (const name of packages) fs.symlinkSync(folderOf(name), path.join(userDir, 'node_modules', name), 'junction');
  const dependencies = Object.fromEntries(packages.map((name) => [name, VERSIONS[name]]));
  fs.writeFileSync(path.join(userDir, 'package.json'), JSON.stringify({ dependencies }));
  // node-red-contrib-opcua keeps its certificates in the user's configuration folder.
  const env = { XDG_CONFIG_HOME: path.join(SCRATCH, 'config') };
  return startMetered({ userDir, flow, env, settings: { functionExternalModules: true } });
}

/** A Function node that connects once, and keeps its JetStream client in the node's context as `js`. */
function natsFunction(id, server, { func = '', onStart = '', modules = [] }, ...targets) {
  const initialize = `
    const connection = await nats.connect({ servers: '${server.url}', maxReconnectAttempts: -1 });
    const js = connection.jetstream();
    context.set('js', js);
    ${onStart}`;
  const libs = ['nats', ...modules].map((module) => ({ var: module, module }));
  return { id, type: 'function', initialize, func, libs, outputs: 1, wires: [targets] };
}

module.exports = { installBaselines, natsFunction, startBaseline };
