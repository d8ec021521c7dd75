/** A stored dataset without its bulk: only ids, labels, edges and times. */
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Dataset } from '../dataset.ts';
import { DataError, printable, reasonOf } from '../errors.ts';
import { openDataset } from '../partition/stored.ts';

const PLACE = String.raw`^(shared/|part-\d+/(edges/)?)?((nodes|edges)\d+_)?`;
const MANIFEST = new RegExp(String.raw`${PLACE}(manifest|partition)\.json$`);
const ARRAYS = [
  'sources|targets|times|labels|owners|edge_ids',
  'label_(events|nodes|values)',
  'snapshot_(times|edge_offsets|node_offsets|nodes|labels)',
];
const CONTENT = new RegExp(String.raw`${PLACE}(ids\.json|(${ARRAYS.join('|')})\.npy)$`);

/** Whether `openOutline` needs this file of the stored form. */
export const isOutlineFile = (name: string): boolean => MANIFEST.test(name) || CONTENT.test(name);

const LEFT_OUT = new Set(['features', 'eventFeatures', 'weighted', 'edgeClasses']);

/** Users' names are only ever values in a manifest, so a key means the same at any depth. */
function withoutBulk(key: string, value: unknown): unknown {
  if (key === 'splits') return 0;
  if (key === 'values') return false;
  if (key === 'kind' && value === 'text') return 'table';
  if (key === 'pieces' && Array.isArray(value)) return value.filter((piece) => piece === 'edges');
  return LEFT_OUT.has(key) ? undefined : value;
}

function trimmed(manifest: string, name: string): string {
  try {
    return JSON.stringify(JSON.parse(manifest, withoutBulk));
  } catch (error) {
    throw new DataError(`${printable(name)} is not JSON: ${reasonOf(error)}. Add the dataset again.`);
  }
}

/** Opens a scratch copy of the outline's files, whose manifests it rewrites. Text opens as a table. */
export async function openOutline(folder: string, names: readonly string[]): Promise<Dataset> {
  for (const name of names.filter((each) => MANIFEST.test(each))) {
    const path = join(folder, name);
    await writeFile(path, trimmed(await readFile(path, 'utf8'), name));
  }
  return openDataset(folder);
}
