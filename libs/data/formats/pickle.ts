/**
 * Reads a pickle as a description of calls, and makes none of them. It knows only the opcodes that
 * describe tensors, arrays, sparse matrices and dicts of lists: https://github.com/python/cpython/blob/main/Lib/pickletools.py
 */

export type Pickled =
  | number
  | boolean
  | string
  | null
  | Buffer
  | Map<Pickled, Pickled>
  | Pickled[]
  | { global: string }
  | PickledCall
  | { persistentId: Pickled };

/** With what the result would then be given. */
interface PickledCall {
  callee: string;
  args: Pickled[];
  state?: Pickled;
  items?: Map<Pickled, Pickled>;
}

export const hasKey = <Key extends string>(
  value: Pickled | undefined,
  key: Key,
): value is Extract<Pickled, Record<Key, unknown>> =>
  typeof value === 'object' && value !== null && key in value;

/** Its message says what the pickle holds instead, such as "a dict". */
export class UnreadablePickle extends Error {}

const OPCODES = {
  PROTO: 0x80,
  FRAME: 0x95,
  STOP: 0x2e,
  MARK: 0x28,
  GLOBAL: 0x63,
  STACK_GLOBAL: 0x93,
  REDUCE: 0x52,
  BINPERSID: 0x51,
  BINPUT: 0x71,
  MEMOIZE: 0x94,
  BINGET: 0x68,
  BININT: 0x4a,
  BININT1: 0x4b,
  BININT2: 0x4d,
  BINUNICODE: 0x58,
  SHORT_BINUNICODE: 0x8c,
  NEWTRUE: 0x88,
  NEWFALSE: 0x89,
  EMPTY_TUPLE: 0x29,
  TUPLE: 0x74,
  TUPLE1: 0x85,
  TUPLE2: 0x86,
  TUPLE3: 0x87,
  NEWOBJ: 0x81,
  BUILD: 0x62,
  NONE: 0x4e,
  LONG_BINPUT: 0x72,
  LONG_BINGET: 0x6a,
  BINSTRING: 0x54,
  SHORT_BINSTRING: 0x55,
  BINBYTES: 0x42,
  SHORT_BINBYTES: 0x43,
  EMPTY_LIST: 0x5d,
  APPEND: 0x61,
  APPENDS: 0x65,
  EMPTY_DICT: 0x7d,
  SETITEM: 0x73,
  SETITEMS: 0x75,
} as const;
const LINE_FEED = 0x0a;

const damage = (): UnreadablePickle => new UnreadablePickle('a damaged description');

/** Python 2 has one type for text and bytes. */
export const textOf = (value: Pickled): Pickled =>
  Buffer.isBuffer(value) ? value.toString('latin1') : value;

export function describePickle(bytes: Buffer): Pickled {
  const stack: Pickled[] = [];
  const marks: number[] = [];
  const memo = new Map<number, Pickled>();
  let at = 0;

  const take = (length: number): Buffer => {
    if (length < 0 || at + length > bytes.length) throw damage();
    return bytes.subarray(at, (at += length));
  };
  const unsigned = (length: number): number => take(length).readUIntLE(0, length);
  const line = (): string =>
    take(Math.max(0, bytes.indexOf(LINE_FEED, at) + 1) - at)
      .toString()
      .trimEnd();
  const present = <T>(value: T | undefined): T => {
    if (value === undefined) throw damage();
    return value;
  };
  const pop = (count: number): Pickled[] => {
    if (count < 0 || count > stack.length) throw damage();
    return stack.splice(stack.length - count);
  };
  const popToMark = (): Pickled[] => pop(stack.length - present(marks.pop()));

  for (;;) {
    const opcode = unsigned(1);
    switch (opcode) {
      case OPCODES.STOP:
        if (stack.length !== 1) throw damage();
        return stack[0]!;
      case OPCODES.PROTO:
      case OPCODES.FRAME:
        take(opcode === OPCODES.PROTO ? 1 : 8);
        break;
      case OPCODES.MARK:
        marks.push(stack.length);
        break;
      case OPCODES.BINPUT:
      case OPCODES.MEMOIZE:
        memo.set(opcode === OPCODES.BINPUT ? unsigned(1) : memo.size, present(stack.at(-1)));
        break;
      case OPCODES.LONG_BINPUT:
        memo.set(unsigned(4), present(stack.at(-1)));
        break;
      case OPCODES.BINGET:
      case OPCODES.LONG_BINGET:
        stack.push(present(memo.get(unsigned(opcode === OPCODES.BINGET ? 1 : 4))));
        break;
      case OPCODES.BINSTRING:
      case OPCODES.BINBYTES:
        stack.push(take(unsigned(4)));
        break;
      case OPCODES.SHORT_BINSTRING:
      case OPCODES.SHORT_BINBYTES:
        stack.push(take(unsigned(1)));
        break;
      case OPCODES.NONE:
        stack.push(null);
        break;
      case OPCODES.EMPTY_DICT:
        stack.push(new Map());
        break;
      case OPCODES.APPEND:
      case OPCODES.APPENDS: {
        const items = opcode === OPCODES.APPEND ? pop(1) : popToMark();
        const list = stack.at(-1);
        if (!Array.isArray(list)) throw damage();
        for (const item of items) list.push(item);
        break;
      }
      case OPCODES.SETITEM:
      case OPCODES.SETITEMS: {
        const items = opcode === OPCODES.SETITEM ? pop(2) : popToMark();
        const holder = stack.at(-1);
        const dict = hasKey(holder, 'callee') ? (holder.items ??= new Map()) : holder;
        if (!(dict instanceof Map) || items.length % 2 !== 0) throw damage();
        for (let i = 0; i < items.length; i += 2) dict.set(textOf(items[i]!), items[i + 1]!);
        break;
      }
      case OPCODES.BUILD: {
        const [state] = pop(1);
        const made = stack.at(-1);
        if (!hasKey(made, 'callee')) throw damage();
        made.state = state;
        break;
      }
      case OPCODES.BININT:
        stack.push(take(4).readInt32LE());
        break;
      case OPCODES.BININT1:
      case OPCODES.BININT2:
        stack.push(unsigned(opcode === OPCODES.BININT1 ? 1 : 2));
        break;
      case OPCODES.BINUNICODE:
      case OPCODES.SHORT_BINUNICODE:
        stack.push(take(unsigned(opcode === OPCODES.BINUNICODE ? 4 : 1)).toString());
        break;
      case OPCODES.NEWTRUE:
      case OPCODES.NEWFALSE:
        stack.push(opcode === OPCODES.NEWTRUE);
        break;
      case OPCODES.EMPTY_TUPLE:
      case OPCODES.EMPTY_LIST:
        stack.push([]);
        break;
      case OPCODES.TUPLE1:
      case OPCODES.TUPLE2:
      case OPCODES.TUPLE3:
        stack.push(pop(opcode - OPCODES.TUPLE1 + 1));
        break;
      case OPCODES.TUPLE:
        stack.push(popToMark());
        break;
      case OPCODES.GLOBAL:
        stack.push({ global: `${line()}.${line()}` });
        break;
      case OPCODES.STACK_GLOBAL: {
        const names = pop(2);
        if (names.some((name) => typeof name !== 'string')) throw damage();
        stack.push({ global: names.join('.') });
        break;
      }
      case OPCODES.BINPERSID:
        stack.push({ persistentId: pop(1)[0]! });
        break;
      case OPCODES.NEWOBJ:
      case OPCODES.REDUCE: {
        const [callee, args] = pop(2);
        if (!hasKey(callee, 'global') || !Array.isArray(args)) throw damage();
        stack.push({ callee: callee.global, args });
        break;
      }
      default:
        throw new UnreadablePickle('other Python objects');
    }
  }
}
