const fs = require('node:fs');
const path = require('node:path');
const { buildEditor } = require('./editor');
const { buildLocales } = require('./locales');
const { buildRuntime } = require('./runtime');
const { root, families } = require('./sources');

async function build() {
  for (const folder of ['dist', 'resources']) fs.rmSync(path.join(root, folder), { recursive: true, force: true });
  await Promise.all([buildRuntime(), buildEditor(families())]);
  buildLocales(families());
}

build().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
