const fs = require('node:fs');
const path = require('node:path');

const root = path.join(__dirname, '..', '..');

function read(...segments) {
  return fs.readFileSync(path.join(root, ...segments), 'utf8');
}

function write(file, content) {
  fs.mkdirSync(path.dirname(path.join(root, file)), { recursive: true });
  fs.writeFileSync(path.join(root, file), content);
}

function foldersIn(folder) {
  const entries = fs.readdirSync(path.join(root, folder), { withFileTypes: true });
  return entries.filter((entry) => entry.isDirectory()).map((entry) => entry.name);
}

/** The paths, from the root and with forward slashes, of the files at any depth under a folder. */
function filesUnder(folder) {
  const files = fs.readdirSync(path.join(root, folder), { recursive: true });
  return files.map((file) => `${folder}/${file.replaceAll(path.sep, '/')}`).sort();
}

/** Each family with its node types, in the order in which its `index.ts` registers them. */
function families() {
  return foldersIn('nodes').map((name) => {
    const index = read('nodes', name, 'index.ts');
    const list = index.slice(index.indexOf('defineNodeSet('));
    const imports = [...index.matchAll(/import \{ (\w+) \} from '\.\/([\w-]+)\/config'/g)];
    imports.sort(([, a], [, b]) => list.indexOf(a) - list.indexOf(b));
    return { name, types: imports.map(([, , type]) => type) };
  });
}

/** A type's `config.ts`, from the last build. */
function configOf(family, type) {
  return Object.values(require(path.join(root, 'dist/nodes', family, type, 'config'))).find(
    (each) => each.type === type,
  );
}

module.exports = { root, read, write, foldersIn, filesUnder, families, configOf };
