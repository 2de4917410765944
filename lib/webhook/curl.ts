/** Writes a request as a command for a POSIX shell. The dialog loads this file too. */

export interface SampleRequest {
  headers: Record<string, string>;
  body: string;
  /** The header that must carry the secret itself, which the runtime never gives out. */
  secretHeader?: string;
  /** The signature holds a time, and passes for this long. */
  validForMs?: number;
  /** Why the node's schema will refuse the body. */
  misfit?: string;
  /** Of Node-RED's `httpNodeAuth`. curl asks for the password. */
  user?: string;
}

export function curlCommand(url: string, request: SampleRequest, secret: { typed: string; variable: string }): string {
  const { headers, body, secretHeader, user } = request;
  const lines = Object.entries(headers).map(([name, value]) => `-H ${quoted(`${name}: ${value}`)}`);
  if (secretHeader !== undefined) {
    const fromVariable = `"${secretHeader}: \${${secret.variable}:?set it to the secret}"`;
    lines.push(`-H ${secret.typed === '' ? fromVariable : quoted(`${secretHeader}: ${secret.typed}`)}`);
  }
  if (user !== undefined) lines.push(`--user ${quoted(user)}`);
  return [`curl -i ${quoted(url)}`, ...lines, `--data-raw ${quoted(body)}`].join(' \\\n  ');
}

function quoted(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}
