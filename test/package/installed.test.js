const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const manifest = require('../../package.json');
const { exitCodeOf, plantbus } = require('../rig/headless');
const { startNodeRed } = require('../rig/node-red');

const { TEST_STACK, TEST_USER_DIR } = process.env;
const VERSIONS = {
  floor: [/Node\.js +version: v20\./, /Node-RED version: v4\.1\./],
  ceiling: [/Node\.js +version: v24\./, /Node-RED version: v5\./],
};

describe(`the installed package, on the ${TEST_STACK}`, () => {
  const installed = path.join(TEST_USER_DIR, 'node_modules', manifest.name);
  let red;
  const get = (route, accept = 'application/json') => fetch(`${red.url}/${route}`, { headers: { accept } });

  before(async () => {
    red = await startNodeRed({ isStock: true });
  });

  it('runs on the versions that this stack stands for', () => {
    for (const version of VERSIONS[TEST_STACK]) assert.match(red.log, version);
    assert.equal(fs.realpathSync(path.join(red.userDir, 'node_modules', manifest.name)), installed);
  });

  it('loads every node set with no error', async () => {
    const { nodes } = await (await get(`nodes/${manifest.name}`)).json();
    assert.deepEqual(
      nodes.map(({ name, enabled, err, types }) => [name, enabled, err, types.length > 0]),
      Object.keys(manifest['node-red'].nodes).map((name) => [name, true, undefined, true]),
    );
    assert.deepEqual(red.logLines(/\[error\]/), []);
  });

  it('gives the editor its scripts, icons, texts and examples', async () => {
    const html = await (await get(`nodes/${manifest.name}/plantbus-nats`, 'text/html')).text();
    assert.match(html, /data-help-name="nats-publish"/);
    const resources = html.match(/resources\/[^"]+/g);
    const icons = (await (await get('icons')).json())[manifest.name];
    assert.ok(resources.length > 0 && icons.length > 0);
    for (const resource of resources) assert.equal((await get(resource)).status, 200, resource);
    assert.ok('nats-publish' in (await (await get(`nodes/${manifest.name}/plantbus-nats/messages?lng=de`)).json()));
    const families = await (await get(`library/examples/flows/${manifest.name}`)).json();
    assert.deepEqual(families.sort(), fs.readdirSync(path.join(installed, 'examples')).sort());
  });

  it('has the plantbus command', async () => {
    const child = plantbus(['--version'], {}, { command: path.join(TEST_USER_DIR, 'node_modules/.bin/plantbus') });
    assert.deepEqual([await exitCodeOf(child), child.output], [0, `${manifest.version}\n`]);
  });
});
