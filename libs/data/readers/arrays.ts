import { type NdArray, parseNpy } from '../formats/npy.ts';
import { type Arrays, arraysOf, Npz } from '../formats/npz.ts';
import { parseTorchTensor } from '../formats/torch.ts';
import type { SourceFile } from '../source.ts';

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
