const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { isBuiltin } = require('node:module');
const path = require('node:path');
const { tempDir } = require('../rig/cleanup');

const WHAT_RUNS = [
  /^(package\.json|README\.md|LICENSE|bin\/plantbus\.js)$/,
  /^dist\/(lib|nodes)\/.*(?<!\.test|\/editor)\.js$/,
  /^dist\/nodes\/\w+\/(index\.html|icons\/[\w-]+\.svg|locales\/[\w-]+\/index\.(html|json))$/,
  /^resources\/[\w-]+\.(js|css)$/,
  /^examples\/[\w-]+\/[^/]+\.json$/,
];

describe('the tarball', () => {
  let folder, files, manifest;
  const read = (file) => fs.readFileSync(path.join(folder, file), 'utf8');
  const filesLike = (pattern) => files.filter((file) => pattern.test(file));

  before(() => {
    folder = tempDir();
    execFileSync('tar', ['-xzf', process.env.TEST_TARBALL, '--strip-components=1'], { cwd: folder });
    files = fs.readdirSync(folder, { recursive: true }).filter((file) => fs.statSync(path.join(folder, file)).isFile());
    manifest = JSON.parse(read('package.json'));
  });

  it('holds only what runs', () => {
    assert.deepEqual(
      files.filter((file) => !WHAT_RUNS.some((pattern) => pattern.test(file))),
      [],
    );
  });

  it('depends on exactly the packages that its code loads', () => {
    const loaded = filesLike(/^dist\/.*\.js$/)
      .flatMap((file) => [...read(file).matchAll(/\brequire\("((?:@[\w-]+\/)?\w[^"/]*)/g)])
      .map(([, name]) => name)
      .filter((name) => !name.startsWith('node:') && !isBuiltin(name));
    assert.deepEqual([...new Set(loaded)].sort(), Object.keys(manifest.dependencies).sort());
  });

  it('declares what the Node-RED library asks for, and runs no script at install', () => {
    assert.ok(manifest.keywords.includes('node-red'));
    assert.ok(manifest.description && manifest.license && files.includes('README.md') && files.includes('LICENSE'));
    assert.match(manifest['node-red'].version, /^>=4\.1\./);
    assert.match(manifest.engines.node, /^>=20\./);
    assert.deepEqual(
      ['preinstall', 'install', 'postinstall'].filter((name) => name in manifest.scripts),
      [],
    );
  });

  it('registers each type where the library finds it, and shows each in an example', () => {
    const typesIn = (entry) => [...read(entry.replace(/js$/, 'html')).matchAll(/registerType\("([\w-]+)", \{/g)];
    const registered = Object.values(manifest['node-red'].nodes)
      .flatMap(typesIn)
      .map(([, type]) => type);
    const built = filesLike(/^dist\/nodes\/\w+\/[\w-]+\/node\.js$/).map((file) => path.basename(path.dirname(file)));
    assert.deepEqual(registered.sort(), built.sort());
    const shown = new Set(filesLike(/^examples\//).flatMap((file) => JSON.parse(read(file)).map(({ type }) => type)));
    assert.deepEqual(
      registered.filter((type) => !shown.has(type)),
      [],
    );
  });
});
