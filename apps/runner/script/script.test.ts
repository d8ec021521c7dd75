import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { scratchFolder } from '#local/testing';
import { flagsOf } from './command.ts';
import { PrintedResults, readResults } from './results.ts';

it('writes params as argparse reads them', () => {
  const params = {
    lr: 1e-7,
    shift: -1e-7,
    on: true,
    off: false,
    none: null,
    sizes: [8, 4],
    net: { a: 1 },
    '-k': 2,
  };
  expect(flagsOf(params).join(' ')).toBe('--lr 1e-7 --shift=-1e-7 --on --sizes 8 4 --net {"a":1} -k 2');
  expect(flagsOf({ batch_size: 1, top_k: 2 }, '"--batch-size" "--top_k"').join(' ')).toBe(
    '--batch-size 1 --top_k 2',
  );
});

it.each([
  ['epoch 3 acc=0.5, acc: 0.75.', 0.75],
  ["{'loss': 2, 'acc': np.float64(1e-3)}", 0.001],
  ['acc = tensor(-0.25)', -0.25],
  ['acc: \u001b[32m.5\u001b[0m', 0.5],
  ['acc: nan', NaN],
  ['acc=-inf', -Infinity],
  ['train_acc=0.9 val/acc=0.8 --top-acc=1 acc5=0.7', undefined],
  ['acc: 9800/10000', undefined],
  ['acc: 0,93', undefined],
  ['acc: information', undefined],
])('reads the printed line %j', (line, value) => {
  const printed = new PrintedResults(['acc']);
  printed.read(line);
  expect(printed.values.get('acc')).toBe(value);
});

function read(content: string | Buffer, keys: string[] = []) {
  const file = join(scratchFolder(), 'results.json');
  writeFileSync(file, content);
  return readResults(file, keys);
}

it('reads a results file however it was saved, and keeps the keys that are named', async () => {
  const text = '\uFEFF{"a": NaN, "b": -Infinity,\r\n "c": "NaN \\" NaN"}\r\n';
  const all = { a: 'NaN', b: '-Infinity', c: 'NaN " NaN' };
  expect(await read(text)).toEqual(all);
  expect(await read(Buffer.from(text, 'utf16le'))).toEqual(all);
  expect(await read(text, ['a', 'z'])).toEqual({ a: 'NaN' });
  expect(await read('')).toEqual({});
  await expect(read('[1]')).rejects.toThrow('Write an object');
  await expect(read('{"seed": 8888888888888888888}')).rejects.toThrow('too large to be kept exactly');
});
