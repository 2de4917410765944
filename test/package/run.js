/**
 * `npm run test:package` tests what users install, on the oldest and the newest stack that we support.
 * Arguments choose among the suites below.
 */
const { execFile, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { Installs, addTests, root } = require('./installs');

const OLD_NATS_SERVER = process.env.OLD_NATS_SERVER_BIN ?? '/usr/sbin/nats-server';
const INSTALLED = 'test/package/installed.test.js';
const MAIN_JOB = [INSTALLED, 'test/integration/main-job.test.js'];
const INTEGRATION = 'test/integration/**/*.test.js';
const AT_ONCE = 3;

function once(make) {
  let result;
  return () => (result ??= make());
}

/** Each suite installs what it needs, and says how to run Mocha on it. The longest come first. */
function suitesIn(scratch) {
  const installs = new Installs(scratch);
  const tarball = once(() => installs.tarball());
  const gitUrl = once(() => installs.gitUrl());
  // Only the ceiling must have the newest of everything, so the floor takes what npm has cached.
  const floor = once(async () => ({
    ...(await installs.node(20)),
    TEST_STACK: 'floor',
    npm_config_prefer_offline: 'true',
  }));
  const ceiling = once(async () => ({
    ...(await installs.node(24)),
    TEST_STACK: 'ceiling',
    NODE_COMPILE_CACHE: path.join(scratch, 'compiled'),
  }));
  const nodeRed5 = once(async () => installs.into('ceiling', await ceiling(), 'node-red@5'));

  async function onFloor(name, specs, files, variables) {
    // These tests load the working copy's `dist/`, which packing builds anew.
    const [TEST_USER_DIR] = await Promise.all([installs.into(name, await floor(), ...specs), tarball()]);
    return { cwd: root, env: { ...(await floor()), TEST_USER_DIR, ...variables }, args: files };
  }
  async function onCeiling(name, spec, args) {
    const [location] = await Promise.all([spec, nodeRed5()]);
    const TEST_USER_DIR = await installs.into(path.join('ceiling', name), await ceiling(), location);
    return { cwd: addTests(TEST_USER_DIR), env: { ...(await ceiling()), TEST_USER_DIR }, args };
  }

  return {
    ceiling: () => onCeiling('tarball', tarball(), ['--parallel', '--jobs', '4', INSTALLED, INTEGRATION]),
    git: async () => onFloor('git', [await gitUrl()], MAIN_JOB),
    'ceiling-git': () => onCeiling('git', gitUrl(), MAIN_JOB),
    async container() {
      await tarball();
      const env = { ...(await ceiling()), TEST_BASE_IMAGE: await nodeRed5() };
      return { cwd: root, env, args: ['test/package/compose.test.js', 'test/package/container.test.js'] };
    },
    async floor() {
      const files = ['test/package/tarball.test.js', 'test/package/no-server.test.js', ...MAIN_JOB];
      const variables = { TEST_TARBALL: await tarball(), NATS_SERVER_BIN: OLD_NATS_SERVER };
      return onFloor('floor', [await tarball()], files, variables);
    },
    neighbour: async () =>
      onFloor('neighbour', ['node-red-contrib-opcua', await tarball()], ['test/package/neighbour.test.js']),
  };
}

function mocha({ cwd, env, args }) {
  const command = [require.resolve('mocha/bin/mocha.js'), ...args];
  return new Promise((resolve) => {
    execFile('node', command, { cwd, env, maxBuffer: 2 ** 26 }, (error, stdout, stderr) =>
      resolve({ hasPassed: !error, output: stderr + stdout }),
    );
  });
}

async function runSuite(name, prepare) {
  const start = performance.now();
  const { hasPassed, output } = await prepare().then(mocha, (error) => ({ hasPassed: false, output: error.message }));
  const seconds = Math.round((performance.now() - start) / 1000);
  console.log(`== ${name} ${hasPassed ? 'passed' : 'FAILED'} in ${seconds} s\n${output}`);
  return hasPassed;
}

async function main(scratch) {
  const suites = suitesIn(scratch);
  const waiting = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(suites);
  if (!waiting.every((name) => Object.hasOwn(suites, name))) {
    throw new Error(`The suites are ${Object.keys(suites).join(', ')}.`);
  }
  if ([OLD_NATS_SERVER, 'docker-compose'].some((program) => spawnSync(program, ['--version']).error)) {
    throw new Error(
      'These tests need two Debian packages: apt-get install --no-install-recommends nats-server docker-compose',
    );
  }

  const failed = [];
  const work = async () => {
    for (let name; (name = waiting.shift());) if (!(await runSuite(name, suites[name]))) failed.push(name);
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  if (failed.length > 0) throw new Error(`Failed: ${failed.join(', ')}`);
}

const scratch = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'plantbus-package-')));
process.on('exit', () => fs.rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }));
process.on('SIGINT', () => process.exit(130));
main(scratch).catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
