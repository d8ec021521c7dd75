/**
 * Reads a pickle as a description of calls, and makes none of them. It knows only the opcodes that
 * describe a plain tensor: https://github.com/python/cpython/blob/main/Lib/pickletools.py
 */

export type Pickled =
  | number
  | boolean
  | string
  | Pickled[]
  | { global: string }
  | { callee: string; args: Pickled[] }
  | { persistentId: Pickled };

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
} as const;
const CONTAINERS = new Map([
  [0x7d, 'a dict'],
  [0x5d, 'a list'],
]);
const LINE_FEED = 0x0a;

const damage = (): UnreadablePickle => new UnreadablePickle('a damaged description');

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
      case OPCODES.BINGET:
        stack.push(present(memo.get(unsigned(1))));
        break;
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
        stack.push([]);
        break;
      case OPCODES.TUPLE1:
      case OPCODES.TUPLE2:
      case OPCODES.TUPLE3:
        stack.push(pop(opcode - OPCODES.TUPLE1 + 1));
        break;
      case OPCODES.TUPLE:
        stack.push(pop(stack.length - present(marks.pop())));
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
      case OPCODES.REDUCE: {
        const [callee, args] = pop(2);
        if (typeof callee !== 'object' || !('global' in callee) || !Array.isArray(args)) throw damage();
        stack.push({ callee: callee.global, args });
        break;
      }
      default:
        throw new UnreadablePickle(CONTAINERS.get(opcode) ?? 'other Python objects');
    }
  }
}
