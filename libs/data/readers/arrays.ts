import { type NdArray, parseNpy, parseRecords } from '../formats/npy.ts';
import { type Arrays, arraysOf, Npz } from '../formats/npz.ts';
import { parseTorchTensor } from '../formats/torch.ts';
import type { SourceFile } from '../source.ts';
import { type Role, suggestsRole } from '../tables/names.ts';

/** One archive, or an array a file under the file's name. A lone array is called `loneKey`. */
export async function openArrays(
  name: string,
  files: readonly SourceFile[],
  loneKey?: string,
): Promise<Arrays | undefined> {
  const [first] = files;
  if (!first) return undefined;
  if (files.length === 1 && first.format === 'npz') return new Npz(await first.bytes(), first.name);
  if (!files.every(({ format }) => format === 'npy' || format === 'torch')) return undefined;
  const arrays = new Map<string, NdArray>();
  for (const file of files) {
    const key = (files.length === 1 && loneKey) || file.name.replace(/\.(npy|pth?)(\.gz)?$/i, '');
    arrays.set(key, (file.format === 'npy' ? parseNpy : parseTorchTensor)(await file.bytes(), file.name));
  }
  return arraysOf(files.length === 1 ? first.name : name, arrays);
}

/** The fields of a structured array, alone in its file or archive. */
export async function openRecords(file: SourceFile): Promise<Map<string, NdArray> | undefined> {
  if (file.format === 'npy')
    return file.start().includes("'descr': [") ? parseRecords(await file.bytes(), file.name) : undefined;
  const npz = file.format === 'npz' ? new Npz(await file.bytes(), file.name) : undefined;
  return npz?.keys.length === 1 ? npz.records(npz.keys[0]!) : undefined;
}

const OTHER_NAMES: Partial<Record<Role, readonly string[]>> = {
  source: ['sources', 'senders', 'row'],
  target: ['targets', 'receivers', 'col'],
  time: ['times', 'timestamps', 'edge_time'],
  weight: ['edge_weights'],
};

/** The array with one value for each edge in this role. */
export function keyFor({ keys }: Arrays, role: Role): string | undefined {
  return keys.find((key) => suggestsRole(key, role) || OTHER_NAMES[role]?.includes(key));
}
