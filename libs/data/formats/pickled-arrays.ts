/** NumPy's arrays, SciPy's matrices and dicts of lists, from what a pickle says of them. */
import { checkDataSize, decodeNumbers, isNumberCode, type NdArray, toRowMajor } from './npy.ts';
import { arraysOf } from './npz.ts';
import { hasKey, type Pickled, textOf, UnreadablePickle } from './pickle.ts';
import { type Entries, findSparseMatrix } from './scipy.ts';

const areCounts = (value: Pickled | undefined): value is number[] =>
  Array.isArray(value) && value.every((item) => typeof item === 'number' && item >= 0);

/** Python 3 writes bytes for Python 2 as a call that encodes text. */
function bytesIn(value: Pickled | undefined): Buffer | undefined {
  if (Buffer.isBuffer(value)) return value;
  const text = hasKey(value, 'callee') && value.callee === '_codecs.encode' && value.args[0];
  return typeof text === 'string' ? Buffer.from(text, 'latin1') : undefined;
}

export function pickledArray(pickled: Pickled | undefined, name: string): NdArray {
  const state =
    hasKey(pickled, 'callee') && pickled.callee.endsWith('._reconstruct') ? pickled.state : undefined;
  const [, shape, type, isFortran, content] = Array.isArray(state) ? state : [];
  const data = bytesIn(content);
  if (!areCounts(shape) || !hasKey(type, 'callee') || !data)
    throw new UnreadablePickle('no array of numbers');
  const code = textOf(type.args[0] ?? null);
  if (typeof code !== 'string' || !isNumberCode(code)) throw new UnreadablePickle('no array of numbers');
  checkDataSize(
    name,
    shape,
    data.length,
    shape.reduce((a, b) => a * b, Number(code[1])),
  );
  const values = decodeNumbers(
    data,
    code,
    Array.isArray(type.state) && textOf(type.state[1] ?? null) === '>',
  );
  return { name, shape, values: isFortran === true ? toRowMajor(values, shape) : values };
}

export function pickledCsr(pickled: Pickled, name: string): Entries {
  const fields =
    hasKey(pickled, 'callee') && pickled.callee.endsWith('.csr_matrix') ? pickled.state : undefined;
  const shape = fields instanceof Map ? fields.get('_shape') : undefined;
  if (!(fields instanceof Map) || !areCounts(shape)) throw new UnreadablePickle('no CSR matrix');
  const parts = new Map(
    ['indptr', 'indices', 'data'].map((key) => [key, pickledArray(fields.get(key), `${name}, ${key}`)]),
  );
  parts.set('shape', { name, shape: [shape.length], values: Float64Array.from(shape) });
  return findSparseMatrix(arraysOf(name, parts), [''])!;
}

export function pickledLists(pickled: Pickled): [key: number, list: number[]][] {
  const dict = hasKey(pickled, 'callee') ? pickled.items : pickled;
  const entries = dict instanceof Map ? [...dict] : [];
  const size = entries.reduce((sum, [, list]) => sum + (Array.isArray(list) ? list.length : 0), 0);
  // A pickle can name one list many times over.
  if (entries.length === 0 || new Set(entries.map(([, list]) => list)).size < entries.length || size === 0)
    throw new UnreadablePickle('no dict of lists');
  if (!entries.every(([key, list]) => areCounts([key]) && areCounts(list)))
    throw new UnreadablePickle('no dict of lists');
  return entries as [number, number[]][];
}
