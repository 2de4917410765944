const vm = require('node:vm');
const esbuild = require('esbuild');
const { name: packageName } = require('../../package.json');
const { root, read, write, filesUnder } = require('./sources');

/** Bundles all dialogs into one script, and writes each family's HTML file, which loads it and registers the types. */
async function buildEditor(families) {
  const script = await bundle(families);
  write('resources/editor.js', script);
  const styleSheets = filesUnder('lib/editor').filter((file) => file.endsWith('.css'));
  write('resources/editor.css', styleSheets.map((file) => read(file)).join('\n'));

  const definitions = vm.runInNewContext(`${script};Plantbus.definitions`, { setTimeout });
  for (const { name, types } of families) {
    const parts = [
      `<link rel="stylesheet" href="resources/${packageName}/editor.css">`,
      `<script src="resources/${packageName}/editor.js"></script>`,
    ];
    for (const type of types) {
      const definition = definitions[type];
      parts.push(registration(type, definition), template(name, type, definition));
      if (definition.icon) write(`dist/nodes/${name}/icons/${definition.icon}`, read('icons', definition.icon));
    }
    write(`dist/nodes/${name}/index.html`, `${parts.join('\n')}\n`);
  }
}

async function bundle(families) {
  const files = families.flatMap(({ name, types }) => types.map((type) => `./nodes/${name}/${type}/editor`));
  const contents = `
    ${files.map((file, index) => `import * as dialog${index} from '${file}';`).join('\n')}
    const dialogs = [${files.map((_, index) => `dialog${index}`)}].flatMap(Object.values);
    export const definitions = Object.fromEntries(dialogs.map(({ type, definition }) => [type, definition]));`;
  const { outputFiles } = await esbuild.build({
    stdin: { contents, resolveDir: root },
    bundle: true,
    minify: true,
    write: false,
    target: 'es2022',
    globalName: 'Plantbus',
    alias: { 'csv-parse/sync': 'csv-parse/browser/esm/sync', 'csv-stringify/sync': 'csv-stringify/browser/esm/sync' },
    // Every family loads this script, since any of them may be switched off.
    banner: { js: 'if (!globalThis.Plantbus) {' },
    footer: { js: '}' },
    logLevel: 'warning',
  });
  return outputFiles[0].text;
}

/** The flow library finds a type only in an inline call with a literal name and an object literal. */
function registration(type, definition) {
  const properties = Object.entries(definition).map(([key, value]) => {
    const isLiteral = typeof value === 'string' || typeof value === 'number';
    return `    ${key}: ${isLiteral ? JSON.stringify(value) : `Plantbus.definitions["${type}"].${key}`}`;
  });
  return `<script type="text/javascript">\n  RED.nodes.registerType("${type}", {\n${properties.join(',\n')}\n  });\n</script>`;
}

function template(family, type, definition) {
  const prefix = definition.category === 'config' ? 'node-config-input' : 'node-input';
  // Node-RED makes a config node chooser before the dialog's own code runs, from an input that must be there already.
  const form = read('nodes', family, type, 'form.html').replace(/<div\s[^>]*data-field="(\w+)"[^>]*>/g, (slot, name) =>
    definition.defaults[name]?.type ? `${slot}<input type="text" id="${prefix}-${name}">` : slot,
  );
  const body = `<div class="plantbus-form" data-type="${type}">\n<div data-field="name"></div>\n${form}</div>`;
  return `<script type="text/html" data-template-name="${type}">\n${body}\n</script>`;
}

module.exports = { buildEditor };
