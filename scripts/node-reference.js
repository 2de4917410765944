/** Writes docs/nodes.md from the editor's help and each node's `config.ts`. It needs a build. */
const { MAX_TIMER_MS } = require('../dist/lib/settings/field');
const { configOf, families, read, write } = require('./build/sources');

const FAMILY_TITLES = { opcua: 'OPC UA', nats: 'NATS', webhook: 'Webhooks', uns: 'Unified Namespace', flow: 'Flow' };

const code = (value) => `\`${typeof value === 'string' ? value : JSON.stringify(value)}\``;

function describeRange({ kind, min, max }) {
  const what = { integer: 'whole number', number: 'number', duration: 'duration' }[kind];
  const isBounded = max !== undefined && (kind !== 'duration' || max < MAX_TIMER_MS);
  if (isBounded) return `${what}, ${min ?? 'up'} to ${max}`;
  return min === undefined || (kind === 'duration' && min === 0) ? what : `${what}, ${min} or more`;
}

function describeValues(name, field) {
  switch (field.kind) {
    case 'text':
      return field.required ? 'text, required' : 'text';
    case 'flag':
      return 'true or false';
    case 'choice':
      return field.options.map(code).join(', ');
    case 'json':
      return 'JSON';
    case 'list':
      return `list${field.maxItems ? ` of up to ${field.maxItems}` : ''}: ${describeValues(name, { ...field.of, required: false })}`;
    case 'group':
      return 'object';
    case 'reference':
      return `${code(field.type)} id${field.required ? ', required' : ''}`;
    case 'credential':
      return `credential, or ${code(`${name}Env`)}`;
    default:
      return describeRange(field);
  }
}

function settingRows(fields, prefix = '') {
  return Object.entries(fields).flatMap(([name, field]) => {
    const hasDefault = field.default !== undefined && field.default.length !== 0;
    const row = `| ${code(prefix + name)} | ${hasDefault ? code(field.default) : ''} | ${describeValues(name, field)} |`;
    // Every node has the same `retry`, which has its own page.
    if (name === 'retry') return ['| `retry` | off | [retry policy](settings.md#errors-and-retries) |'];
    if (field.kind === 'group') return settingRows(field.fields, `${prefix}${name}.`);
    return field.of?.kind === 'group' ? [row, ...settingRows(field.of.fields, `${prefix}${name}[].`)] : [row];
  });
}

/** Node-RED's `: name (type) : text` lines are no Markdown that a repository's viewer knows. */
function plainMarkdown(help) {
  return help.replace(/^(\s*): \*?([^*(]+?)\*? \((.+?)\) : /gm, '$1- `$2` ($3): ').trim();
}

function nodeSection(family, type) {
  const settings = ['| Setting | Default | Takes |', '|---|---|---|', ...settingRows(configOf(family, type).fields)];
  return `## ${type}\n\n${plainMarkdown(read('locales/en-US', `${type}.md`))}\n\n### Settings\n\n${settings.join('\n')}`;
}

function nodeReference() {
  const order = Object.keys(FAMILY_TITLES);
  const ordered = families().sort((a, b) => order.indexOf(a.name) - order.indexOf(b.name));
  const index = ordered.map(
    ({ name, types }) => `| ${FAMILY_TITLES[name]} | ${types.map((type) => `[${type}](#${type})`).join(', ')} |`,
  );
  return `${[
    '# Node reference',
    "Each node's help as the editor shows it, and its settings by their names in a flow file. `npm run docs` writes this page\nfrom `locales/en-US/` and the nodes' `config.ts`. [Settings](settings.md) says what all nodes have in common.",
    ['| Family | Nodes |', '|---|---|', ...index].join('\n'),
    ...ordered.flatMap(({ name, types }) => types.map((type) => nodeSection(name, type))),
  ].join('\n\n')}\n`;
}

if (require.main === module) write('docs/nodes.md', nodeReference());

module.exports = { nodeReference };
