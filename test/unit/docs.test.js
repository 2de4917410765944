const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { families, filesUnder, read, root } = require('../../scripts/build/sources');
const { nodeReference } = require('../../scripts/node-reference');

const filesOf = (folder, ending) => filesUnder(folder).filter((file) => file.endsWith(ending));

function anchorsOf(page) {
  const headings = read(page).match(/(?<=^#+ ).*/gm);
  return headings.map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

describe('the manual', () => {
  it('has the node reference that "npm run docs" writes', () => {
    assert.equal(read('docs/nodes.md'), nodeReference());
  });

  it('gives a remedy for each error code in the source', () => {
    const source = [...filesOf('lib', '.ts'), ...filesOf('nodes', '.ts')].map((file) => read(file)).join('\n');
    const codes = new Set(source.match(/(?<=\w*Error\(\s*')[A-Z]+(_[A-Z\d]+)+(?=')/g));
    assert.ok(codes.has('NATS_NO_STREAM'));
    const page = read('docs/errors.md');
    assert.deepEqual(
      [...codes].filter((code) => !page.includes(`\`${code}\``)),
      [],
    );
  });

  it('links only to pages and headings that exist', () => {
    const broken = [];
    for (const page of ['README.md', ...filesOf('docs', '.md')]) {
      for (const [link, file, anchor] of read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)) {
        const target = file ? path.join(path.dirname(page), file) : page;
        const exists = fs.existsSync(path.join(root, target)) && (!anchor || anchorsOf(target).includes(anchor));
        if (!exists) broken.push(`${page} ${link}`);
      }
    }
    assert.deepEqual(broken, []);
  });
});

describe('the examples', () => {
  const examples = filesOf('examples', '.json');

  it('show every node type', () => {
    const shown = new Set(examples.flatMap((file) => JSON.parse(read(file)).map(({ type }) => type)));
    assert.deepEqual(
      families().flatMap(({ types }) => types.filter((type) => !shown.has(type))),
      [],
    );
  });

  it('are each named in an integration test', () => {
    const tests = filesOf('test/integration', '.js').map((file) => read(file));
    const isTested = (file) => tests.some((text) => text.includes(path.basename(file, '.json')));
    assert.deepEqual(
      examples.filter((file) => !isTested(file)),
      [],
    );
  });
});
