import { isRecord } from '../../core/records';
import type { Description, Operation } from './openapi';

/** The page has no script, and loads nothing. */
export const DOCS_POLICY = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'";

const STYLE = `
:root { color-scheme: light dark; font: 15px/1.5 system-ui, sans-serif }
body { max-width: 56rem; margin: 2rem auto; padding: 0 1rem }
section { border-top: 1px solid #8886; padding: 0.25rem 0 1rem }
h2 { font: bold 1.05rem ui-monospace, monospace }
h2 span { background: #6b4fa3; color: #fff; border-radius: 4px; padding: 2px 8px; margin-right: 6px }
td { padding: 1px 1rem 1px 0; vertical-align: top }
td:first-child { font-family: ui-monospace, monospace; white-space: nowrap; min-width: 3rem }
pre { background: #8882; padding: 0.75rem; overflow-x: auto }
h3, summary { font-size: 0.9rem; font-weight: bold; margin: 0.75rem 0 0.25rem }`;

/** Renders the OpenAPI description, so that the two cannot disagree. */
export function docsPage({ info, paths, servers }: Description, descriptionLink: string): string {
  const sections = Object.entries(paths).flatMap(([path, operations]) =>
    Object.entries(operations).map(([method, operation]) => section(method, path, operation)),
  );
  return `<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escape(info.title)}</title><style>${STYLE}</style>
<h1>${escape(info.title)}</h1>
<p>Version ${escape(info.version)} at <code>${escape(servers[0].url)}</code>. <a href="${escape(descriptionLink)}">OpenAPI description</a></p>
${sections.join('\n')}
</html>`;
}

function section(method: string, path: string, operation: Operation): string {
  const parameters = (operation.parameters ?? []).map(({ name, description }) => row(name, description));
  const responses = Object.entries(operation.responses).map(([status, { description }]) => row(status, description));
  const schema = operation.requestBody?.content['application/json']?.schema;
  return [
    `<section><h2><span>${method.toUpperCase()}</span>${escape(path)}</h2>`,
    `<p>${escape([operation.summary, operation.description].filter(Boolean).join(' '))}</p>`,
    parameters.length > 0 ? `<h3>Parameters</h3><table>${parameters.join('')}</table>` : '',
    isRecord(schema) && Object.keys(schema).length > 0
      ? `<details><summary>Body</summary><pre>${escape(JSON.stringify(schema, null, 2))}</pre></details>`
      : '',
    `<h3>Answers</h3><table>${responses.join('')}</table></section>`,
  ].join('');
}

function row(name: string, description: string): string {
  return `<tr><td>${escape(name)}<td>${escape(description)}`;
}

function escape(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
