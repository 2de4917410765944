/** Installs the package as its users do, each time into a folder of its own under `scratch`. */
const { execFile } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { pathToFileURL } = require('node:url');
const { promisify } = require('node:util');
const manifest = require('../../package.json');

const root = path.join(__dirname, '..', '..');
const run = promisify(execFile);

class Installs {
  constructor(scratch) {
    this.scratch = scratch;
  }

  /** The variables that put this major version of Node.js first on the PATH. */
  async node(major) {
    // `npm run` hands down this project's own configuration.
    const isOurs = (name) => /^npm_(package_|lifecycle_|config_(local_prefix|omit_lockfile))/.test(name);
    const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !isOurs(name)));
    const folder = process.version.startsWith(`v${major}.`)
      ? path.dirname(process.execPath)
      : path.join(await this.into(`node-${major}`, env, `node@${major}`), 'node_modules', 'node', 'bin');
    // As a variable it also reaches the npm that builds a git dependency.
    return { ...env, npm_config_audit: 'false', PATH: `${folder}${path.delimiter}${env.PATH}` };
  }

  /** Installs one package after another as the palette manager does, and gives the folder. */
  async into(name, env, ...specs) {
    const cwd = path.join(this.scratch, name);
    fs.mkdirSync(cwd, { recursive: true });
    fs.writeFileSync(path.join(cwd, 'package.json'), '{ "private": true }');
    const options = ['--engine-strict', '--omit=dev', '--no-audit', '--no-fund', '--no-update-notifier'];
    for (const spec of specs) await run('npm', ['install', ...options, spec], { cwd, env });
    return cwd;
  }

  /** Builds too, through the `prepare` script. */
  async tarball() {
    await run('npm', ['pack', '--pack-destination', this.scratch], { cwd: root });
    return path.join(this.scratch, `${manifest.name}-${manifest.version}.tgz`);
  }

  /** A repository with the files of the working copy, so that what is not yet committed is tested too. */
  async gitUrl() {
    const cwd = path.join(this.scratch, 'repository');
    const { stdout } = await run('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], {
      cwd: root,
    });
    const files = stdout.split('\0').filter((file) => file !== '' && fs.existsSync(path.join(root, file)));
    for (const file of files) fs.cpSync(path.join(root, file), path.join(cwd, file));
    const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid'];
    for (const args of [['init'], ['add', '.'], [...identity, 'commit', '--message', 'Working copy']]) {
      await run('git', args, { cwd });
    }
    return `git+${pathToFileURL(cwd)}`;
  }
}

/**
 * Copies the tests into the installed package, and gives its folder. From there they load its `dist/`, its dependencies
 * and the Node-RED above it. The tools that only tests need are linked where the package cannot see them.
 */
function addTests(userDir) {
  const installed = path.join(userDir, 'node_modules', manifest.name);
  for (const entry of ['.mocharc.json', 'demo', 'test']) {
    fs.cpSync(path.join(root, entry), path.join(installed, entry), { recursive: true });
  }
  for (const name of Object.keys(manifest.devDependencies).filter((name) => name !== 'node-red')) {
    const link = path.join(installed, 'test', 'node_modules', name);
    fs.mkdirSync(path.dirname(link), { recursive: true });
    fs.symlinkSync(path.join(root, 'node_modules', name), link, 'junction');
  }
  return installed;
}

module.exports = { Installs, addTests, root };
