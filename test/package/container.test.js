const assert = require('node:assert/strict');
const { execSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { connect } = require('nats');
const { Child } = require('../rig/child');
const { onCleanup, tempDir } = require('../rig/cleanup');
const { exitCodeOf } = require('../rig/headless');
const { readStream, serverBinary } = require('../rig/nats-server');
const { freePort } = require('../rig/ports');
const { waitFor } = require('../rig/wait');
const { eventBody, postSigned, SECRET, waitForAnswer } = require('../rig/webhook');
const { composeServices } = require('./compose');
const { buildImage, runContainer } = require('./image');
const { root } = require('./installs');

const PASSWORD = 'a test password';
const CLEAN_EXIT = { code: 0, signal: null };

async function startNats({ command, healthcheck }, port) {
  const monitorPort = await freePort();
  const onHost = (word) => word.replace('8222', monitorPort).replace(/^\/data$/, tempDir);
  const args = [...command.slice(1).map(onHost), '--addr', '127.0.0.1', '--port', port];
  const server = new Child('nats', serverBinary(), args);
  onCleanup(() => server.kill());
  await waitForAnswer(onHost(healthcheck.test.at(-1)), 200);
  const client = await connect({ servers: `127.0.0.1:${port}`, reconnect: false });
  onCleanup(() => client.close());
  return client;
}

async function logIn({ url }, password) {
  const grant = { client_id: 'node-red-admin', grant_type: 'password', scope: '', username: 'admin', password };
  const response = await fetch(`${url}/auth/token`, { method: 'POST', body: new URLSearchParams(grant) });
  return response.ok ? { Authorization: `Bearer ${(await response.json()).access_token}` } : undefined;
}

/** Runs the manual's two `tar` commands, with folders for the old volume and for an empty one. */
function restoredFromBackup(volume) {
  const manual = fs.readFileSync(path.join(root, 'docs/deploying.md'), 'utf8');
  const [backUp, restore] = manual.match(/(?<=^docker compose run .* editor )tar .*/gm);
  const [cwd, restored] = [tempDir(), tempDir()];
  execSync(backUp.replace('/data', volume), { cwd });
  execSync(restore.replace('/data', restored), { cwd });
  return restored;
}

describe('what the image runs', () => {
  let image, variables, services, nats, builtFiles;
  const imageFiles = () => fs.readdirSync(image.files, { recursive: true }).sort();
  const becomesHealthy = (container) => waitFor('it to be healthy', () => container.isHealthy(), { intervalMs: 500 });
  const stored = (stream, test) =>
    waitFor(`a message in ${stream}`, async () => (await readStream(nats, stream)).find(test), { intervalMs: 200 });

  async function everythingFlows(mark) {
    const gateway = `http://127.0.0.1:${variables.GATEWAY_PORT}`;
    await waitForAnswer(`${gateway}/ready`, 200);
    assert.equal((await postSigned(`${gateway}/webhook`, eventBody('created', { mark }))).status, 202);
    await stored('EVENTS', ({ subject, json }) => subject === 'events.created' && json.data.mark === mark);
    await stored('PLANT', ({ json }) => json.name === 'Line1/Oven/Temperature');
    await nats.jetstream().publish('commands.oven.setpoint', String(mark));
    await stored('PLANT', ({ json }) => json.name === 'Line1/Oven/Setpoint' && json.value === mark);
  }

  before(async function () {
    this.timeout(600_000);
    image = buildImage();
    builtFiles = imageFiles();
    const [natsPort, plantPort] = [await freePort(), await freePort()];
    variables = {
      NATS_URL: `nats://127.0.0.1:${natsPort}`,
      OPCUA_ENDPOINT: `opc.tcp://127.0.0.1:${plantPort}`,
      GATEWAY_PORT: await freePort(),
      EDITOR_PASSWORD: `'${PASSWORD}'`,
      WEBHOOK_SECRET: SECRET,
    };
    services = composeServices(variables);
    nats = await startNats(services.nats, natsPort);
    const plant = await runContainer(image, services.plant, { env: { OPCUA_PORT: plantPort } });
    await becomesHealthy(plant);
    await plant.child.waitForOutput(/Listening on/);
  });

  it('is on Node-RED 5, is not root, and has one volume', () => {
    assert.match(image.FROM, /^nodered\/node-red:5\./);
    assert.deepEqual([image.USER, image.VOLUME], ['1000', image.env.PLANTBUS_DATA_DIR]);
  });

  it('starts no editor without a password, and no webhook without a secret', async () => {
    const editor = await runContainer(image, services.editor, { env: { EDITOR_PASSWORD: '' } });
    const headless = await runContainer(image, services.headless, { env: { WEBHOOK_SECRET: '' } });
    assert.deepEqual([await exitCodeOf(editor.child), await exitCodeOf(headless.child)], [1, 1]);
    assert.match(editor.child.output, /^EDITOR_LOGIN_MISSING: .*Set EDITOR_PASSWORD/);
    assert.match(headless.child.output, /SETTING_INVALID: The setting "secret" is not set/);
  });

  it('runs a flow file headless, with JSON logs and no admin API, until SIGTERM', async () => {
    const headless = await runContainer(image, composeServices({ ...variables, LOG_JSON: true }).headless);
    await becomesHealthy(headless);
    await everythingFlows(201);
    for (const route of ['/', '/flows']) assert.equal((await fetch(headless.url + route)).status, 404);

    headless.child.kill('SIGTERM');
    assert.equal(await exitCodeOf(headless.child), 0);
    assert.equal(await headless.isHealthy(), false);
    const lines = headless.child.output.trimEnd().split('\n');
    assert.deepEqual(
      lines.map((line) => JSON.parse(line)).filter(({ level }) => !['info', 'warn'].includes(level)),
      [],
    );
  });

  it('serves the editor behind a login, and then runs what it saved headless, from a backup of the volume', async () => {
    const EDITOR_PASSWORD_FILE = path.join(tempDir(), 'password');
    fs.writeFileSync(EDITOR_PASSWORD_FILE, `${PASSWORD}\n`);
    const editor = await runContainer(image, services.editor, { env: { EDITOR_PASSWORD: '', EDITOR_PASSWORD_FILE } });
    await becomesHealthy(editor);
    await everythingFlows(202);
    assert.equal((await fetch(`${editor.url}/flows`)).status, 401);
    assert.equal(await logIn(editor, 'a wrong password'), undefined);

    const headers = { ...(await logIn(editor, PASSWORD)), 'Content-Type': 'application/json' };
    const flow = await (await fetch(`${editor.url}/flows`, { headers })).json();
    const hook = flow.find(({ type }) => type === 'webhook-in');
    Object.assign(hook, { secretEnv: '', credentials: { secret: SECRET } });
    const deploy = await fetch(`${editor.url}/flows`, { method: 'POST', headers, body: JSON.stringify(flow) });
    assert.equal(deploy.status, 204);
    assert.deepEqual(await editor.child.kill('SIGTERM'), CLEAN_EXIT);

    const volume = restoredFromBackup(editor.volume);
    const certificateOf = (each) => fs.readFileSync(path.join(each.volume, 'plantbus/opcua/pki/own/certificate.der'));
    const saved = composeServices({ ...variables, FLOW_FILE: '/data/flows.json', WEBHOOK_SECRET: '' }).headless;
    const headless = await runContainer(image, saved, { volume });
    await everythingFlows(203);
    assert.deepEqual(await headless.child.kill('SIGTERM'), CLEAN_EXIT);
    assert.deepEqual(certificateOf(headless), certificateOf(editor));
    assert.deepEqual(imageFiles(), builtFiles);
  });
});
