const { read, write, foldersIn } = require('./sources');

/** Node-RED looks for one catalogue and one help file beside a family's entry file, and named after it. */
function buildLocales(families) {
  for (const language of foldersIn('locales')) {
    for (const { name, types } of families) {
      const sections = ['common', ...types].map((key) => [key, JSON.parse(read('locales', language, `${key}.json`))]);
      const help = types.map(
        (type) =>
          `<script type="text/markdown" data-help-name="${type}">\n${read('locales', language, `${type}.md`)}</script>\n`,
      );
      write(`dist/nodes/${name}/locales/${language}/index.json`, JSON.stringify(Object.fromEntries(sections)));
      write(`dist/nodes/${name}/locales/${language}/index.html`, help.join(''));
    }
  }
}

module.exports = { buildLocales };
