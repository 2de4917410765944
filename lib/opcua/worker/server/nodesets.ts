import { open, readFile } from 'node:fs/promises';
import * as ua from 'node-opcua';
import { messageOf, type PlantbusError, quote, transientError } from '../../../core/errors';
import { userPath } from '../../pki/identity';
import type { ServerOptions } from '../../server/options';
import { decodeText } from '../../tag-list/decode';

/** The models are listed at the top of a file, after its licence. */
const HEAD_BYTES = 65_536;

const STANDARD = Object.entries(ua.nodesets).filter(([name]) => name !== 'standard');

/** Loads standard nodesets by name and NodeSet2 files by path, and the standard ones that these require. */
export async function loadNodesets(addressSpace: ua.AddressSpace, { nodesets, dataDir }: ServerOptions): Promise<void> {
  const named = nodesets.filter((entry) => entry.toLowerCase() !== 'standard');
  if (named.length === 0) return;
  const given = new Map<string, string>();
  for (const entry of named) {
    const file = STANDARD.find(([name]) => name.toLowerCase() === entry.toLowerCase())?.[1] ?? userPath(dataDir, entry);
    given.set(file, await readNodeset(file, entry));
  }
  const documents = await withRequired(given);
  // node-opcua 2.182 lists the structures of an address space once, and has done so for the standard namespace alone.
  Reflect.deleteProperty(addressSpace, '$$extraDataTypeManager');
  try {
    await ua.generateAddressSpace(
      addressSpace,
      [...documents].map(([name, source]) => ({ name, source })),
    );
  } catch (error) {
    throw invalid(
      `The nodesets cannot be loaded. Correct them, or add the ones they require: ${quote(messageOf(error), 400)}`,
    );
  }
}

/** Each comes after those that it requires: a structure can use only the types of namespaces with a lower index. */
async function withRequired(given: Map<string, string>): Promise<Map<string, string>> {
  const files = await standardFilesByModel();
  for (const [file, xml] of given) for (const uri of modelsIn(xml, 'Model')) files.set(uri, file);
  const ordered = new Map<string, string>();
  const seen = new Set<string>();
  async function include(file: string | undefined): Promise<void> {
    if (file === undefined || seen.has(file)) return;
    seen.add(file);
    const xml = given.get(file) ?? (await readNodeset(file, file));
    for (const uri of modelsIn(xml, 'RequiredModel')) await include(files.get(uri));
    ordered.set(file, xml);
  }
  for (const file of given.keys()) await include(file);
  return ordered;
}

async function readNodeset(file: string, entry: string): Promise<string> {
  const bytes = await readFile(file).catch(({ code }: NodeJS.ErrnoException) => {
    const names = STANDARD.map(([name]) => name).join(', ');
    throw invalid(`The nodeset ${quote(entry)} cannot be read (${code}). Give the path of a file, or one of ${names}`);
  });
  const xml = decodeText(bytes);
  if (/<\/(\w+:)?UANodeSet\s*>/.test(xml)) return xml;
  throw invalid(`The nodeset ${quote(entry)} is not a whole NodeSet2 file. Export it again as NodeSet2 XML`);
}

async function standardFilesByModel(): Promise<Map<string, string>> {
  const files = new Map<string, string>();
  for (const [, file] of STANDARD) {
    const handle = await open(file);
    const { buffer } = await handle.read(Buffer.alloc(HEAD_BYTES)).finally(() => handle.close());
    for (const uri of modelsIn(buffer.toString(), 'Model')) files.set(uri, file);
  }
  return files;
}

function modelsIn(xml: string, element: 'Model' | 'RequiredModel'): string[] {
  const pattern = new RegExp(`<(?:\\w+:)?${element}\\s[^>]*?ModelUri=["']([^"']+)`, 'g');
  return [...xml.slice(0, HEAD_BYTES).matchAll(pattern)].map(([, uri = '']) => uri);
}

/** Transient, since a file can be put right without a deploy. */
function invalid(message: string): PlantbusError {
  return transientError('OPCUA_SERVER_NODESET_INVALID', `${message}.`);
}
