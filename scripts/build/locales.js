const path = require('node:path');
const { read, write, foldersIn, filesUnder } = require('./sources');

const readJson = (file) => JSON.parse(read(file));

/** Node-RED looks for one catalogue and one help file beside a family's entry file, and named after it. */
function buildLocales(families) {
  for (const language of foldersIn('locales')) {
    const folder = `locales/${language}`;
    const widgets = filesUnder(`${folder}/widgets`).map((file) => [path.basename(file, '.json'), readJson(file)]);
    // As one text, since the editor reads no object from a catalogue.
    const problems = language === 'en-US' ? '{}' : JSON.stringify(readJson(`${folder}/problems.json`));
    const common = { ...readJson(`${folder}/common.json`), ...Object.fromEntries(widgets), problems };

    for (const { name, types } of families) {
      const catalogue = {
        common,
        ...Object.fromEntries(types.map((type) => [type, readJson(`${folder}/${type}.json`)])),
      };
      const help = types.map(
        (type) => `<script type="text/markdown" data-help-name="${type}">\n${read(`${folder}/${type}.md`)}</script>\n`,
      );
      write(`dist/nodes/${name}/${folder}/index.json`, JSON.stringify(catalogue));
      write(`dist/nodes/${name}/${folder}/index.html`, help.join(''));
    }
  }
}

module.exports = { buildLocales };
