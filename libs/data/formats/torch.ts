/** One dense tensor as `torch.save` writes it: a zip of a pickle that describes it, and the bytes that it views. */
import { DataError, quote } from '../errors.ts';
import { checkLimit } from '../limits.ts';
import { decodeNumbers, type NdArray, type NumberCode } from './npy.ts';
import { describePickle, hasKey, UnreadablePickle, type Pickled } from './pickle.ts';
import { Zip, ZIP_MAGIC } from './zip.ts';

const BFLOAT16 = 'torch.BFloat16Storage';
const STORAGES = new Map<string, NumberCode>([
  ['torch.FloatStorage', 'f4'],
  ['torch.DoubleStorage', 'f8'],
  ['torch.HalfStorage', 'f2'],
  [BFLOAT16, 'u2'],
  ['torch.LongStorage', 'i8'],
  ['torch.IntStorage', 'i4'],
  ['torch.ShortStorage', 'i2'],
  ['torch.CharStorage', 'i1'],
  ['torch.ByteStorage', 'u1'],
  ['torch.BoolStorage', 'b1'],
]);
const FIX = 'Save one dense tensor with torch.save(tensor, path), or an array with numpy.save.';
/** A tensor's description takes about 200 bytes. */
const LONGEST_PICKLE = 4096;

interface View {
  storage: string;
  key: string;
  offset: number;
  shape: number[];
  strides: number[];
}

const isCount = (value: Pickled | undefined): value is number => typeof value === 'number' && value >= 0;
const areCounts = (value: Pickled | undefined): value is number[] =>
  Array.isArray(value) && value.every(isCount);

function viewOf(pickled: Pickled | undefined): View {
  if (pickled instanceof Map) throw new UnreadablePickle('a dict');
  if (!hasKey(pickled, 'callee'))
    throw new UnreadablePickle(Array.isArray(pickled) ? 'a list' : 'other Python objects');
  const { callee, args } = pickled;
  if (callee === 'torch._utils._rebuild_parameter') return viewOf(args[0]);
  if (callee !== 'torch._utils._rebuild_tensor_v2') throw new UnreadablePickle(`a call of ${quote(callee)}`);
  const [source, offset, shape, strides] = args;
  const id = hasKey(source, 'persistentId') ? source.persistentId : undefined;
  const [, type, key] = Array.isArray(id) ? id : [];
  const hasStorage = hasKey(type, 'global') && typeof key === 'string';
  if (
    !hasStorage ||
    !isCount(offset) ||
    !areCounts(shape) ||
    !areCounts(strides) ||
    shape.length !== strides.length
  )
    throw new UnreadablePickle('a damaged description');
  if (!STORAGES.has(type.global)) throw new UnreadablePickle(`values of ${quote(type.global)}`);
  return { storage: type.global, key, offset, shape, strides };
}

function readView(pickle: Buffer | undefined, name: string): View {
  try {
    if (!pickle) throw new UnreadablePickle('no description of a tensor');
    if (pickle.length > LONGEST_PICKLE) throw new UnreadablePickle('other Python objects');
    return viewOf(describePickle(pickle));
  } catch (error) {
    if (!(error instanceof UnreadablePickle)) throw error;
    throw new DataError(
      `${name} holds ${error.message} and not a plain tensor. Pickles are never run. ${FIX}`,
    );
  }
}

/** The bytes of the viewed values in row-major order. A contiguous view is not copied. */
function gather(data: Buffer, { offset, shape, strides }: View, count: number, unit: number): Buffer {
  const isContiguous = shape.every(
    (size, axis) => size === 1 || strides[axis] === shape.slice(axis + 1).reduce((a, b) => a * b, 1),
  );
  if (isContiguous) return data.subarray(offset * unit, (offset + count) * unit);
  const out = Buffer.alloc(count * unit);
  const index = shape.map(() => 0);
  for (let to = 0, from = offset; to < count; to++) {
    for (let byte = 0; byte < unit; byte++) out[to * unit + byte] = data[from * unit + byte]!;
    for (let axis = shape.length - 1; axis >= 0; axis--) {
      from += strides[axis]!;
      if (++index[axis]! < shape[axis]!) break;
      from -= strides[axis]! * shape[axis]!;
      index[axis] = 0;
    }
  }
  return out;
}

export function parseTorchTensor(bytes: Buffer, name: string): NdArray {
  if (bytes.toString('latin1', 0, ZIP_MAGIC.length) !== ZIP_MAGIC)
    throw new DataError(`${name} is not the zip archive that PyTorch writes since version 1.6. ${FIX}`);
  const zip = new Zip(bytes, name);
  const folder = zip.entries.find((entry) => entry.endsWith('/data.pkl'))?.slice(0, -'data.pkl'.length) ?? '';
  const view = readView(zip.unpack(`${folder}data.pkl`, name), name);
  const { storage, shape, strides } = view;
  const code = STORAGES.get(storage)!;
  const unit = Number(code[1]);
  const count = shape.includes(0) ? 0 : shape.reduce((a, b) => a * b, 1);
  // A stride of 0 lets a few bytes stand for any number of values.
  checkLimit('fileBytes', count * unit, name);
  const data = zip.unpack(`${folder}data/${view.key}`, name);
  const last = shape.reduce((sum, size, axis) => sum + (size - 1) * strides[axis]!, view.offset);
  if (!data || (count > 0 && (last + 1) * unit > data.length)) {
    throw new DataError(
      `${name} has too few values for its shape (${shape.join(', ')}), so it is damaged. Copy or save it again.`,
    );
  }
  const isBigEndian = zip.unpack(`${folder}byteorder`, name)?.toString() === 'big';
  const values = decodeNumbers(gather(data, view, count, unit), code, isBigEndian);
  if (storage !== BFLOAT16) return { name, shape, values };
  // A bfloat16 is the upper half of a float32.
  return {
    name,
    shape,
    values: new Float32Array(new Uint32Array(values as Uint16Array).map((bits) => bits << 16).buffer),
  };
}
