/** Where a monitor's items come from, other than its own list. */
import { readFileSync, statSync } from 'node:fs';
import { PlantbusError, quote } from '../../core/errors';
import type { Log } from '../../core/log';
import { isItem, leavesOf } from '../address-trees';
import { addressesIn, checkedAddress, missingAddress } from '../message-address';
import { settingsIn } from '../message-settings';
import { MAX_TAG_LIST_BYTES, readTagList } from '../tag-list/read';
import type { MonitorItem } from './events';
import { ownSampling } from './fields';

const MAX_PROBLEMS_SHOWN = 5;

/** The good rows of a tag list. Bad ones are reported, and do not stop the rest. */
export function itemsInFile(file: string, log: Log): MonitorItem[] {
  const { items, problems } = readTagList(contentOf(file));
  if (problems.length === 0) return items;
  const shown = problems.slice(0, MAX_PROBLEMS_SHOWN).map(({ line, message }) => `Line ${line}: ${message}`);
  const count = `${problems.length} bad row${problems.length === 1 ? '' : 's'}`;
  const error = new PlantbusError('OPCUA_TAG_LIST_INVALID', `The tag list has ${count}. ${shown.join(' ')}`);
  if (items.length === 0) throw error;
  log.warn(error);
  return items;
}

function contentOf(file: string): Buffer {
  let reason: string | undefined;
  try {
    const stats = statSync(file);
    if (stats.isFile() && stats.size <= MAX_TAG_LIST_BYTES) return readFileSync(file);
    reason = stats.isFile() ? 'it is too large' : 'it is not a file';
  } catch (error) {
    reason = (error as NodeJS.ErrnoException).code;
  }
  const message = `The tag list cannot be read (${reason}). Check ${quote(file, 300)}, and deploy again.`;
  throw new PlantbusError('OPCUA_FILE_UNREADABLE', message);
}

/** An address, a list or a tree. One bad address refuses the whole message. */
export function itemsInMessage(msg: Record<string, unknown>): MonitorItem[] {
  const tree = addressesIn(msg, false);
  if (tree === undefined) throw missingAddress();
  return leavesOf(tree).map(({ entry, path }) => {
    const nodeId = checkedAddress(entry);
    if (!isItem(entry)) return { nodeId, name: path };
    const name = [entry.name, entry.path].find((each) => typeof each === 'string') ?? path;
    return { ...settingsIn(entry, ownSampling), nodeId, name };
  });
}
