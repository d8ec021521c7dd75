import { expect, it } from 'vitest';
import { commandOf, parseSpecText } from './index.ts';

it.each([
  ['train.py', ['train.py']],
  ['python3 src/train.py --fast', ['src/train.py', '--fast']],
  ['python -m pkg.train', ['python', '-m', 'pkg.train']],
  ['node train.ts', ['train.ts']],
  [
    `"my train.py" --name 'a | b' "" a\\ b "say \\"hi\\""`,
    ['my train.py', '--name', 'a | b', '', 'a b', 'say "hi"'],
  ],
  [
    'train.py --data "$RUNYARD_DATASET/x" ${RUNYARD_DEVICE}',
    ['train.py', '--data', '$RUNYARD_DATASET/x', '${RUNYARD_DEVICE}'],
  ],
  ['train.py \\\n  --fast\n', ['train.py', '--fast']],
  [
    ['sleep', 5],
    ['sleep', '5'],
  ],
])('reads the script %j as arguments', (script, words) => expect(commandOf(script)).toEqual(words));

it.each(['make && ./train', 'A=1 python train.py', 'echo "$HOME"', 'cat *.txt', 'echo a\necho b', 'exit 3'])(
  'leaves %j to a shell',
  (line) => expect(commandOf(line)).toEqual(['sh', '-c', line, 'sh']),
);

it.each([
  [' ', 'is empty'],
  ['train.py "open', 'not closed'],
  ['train.py > log', 'Put python or node before it'],
])('refuses the script %j', (script, words) => expect(() => commandOf(script)).toThrow(words));

it.each([
  ['script: a.py\nrecipe: classification', 'Drop recipe or script'],
  ['script: a.py\nlimits: { memory: 5 }', 'memory_mb'],
  ['script: a.py\nlimits: { seconds: 0 }', 'limits.seconds is 0'],
])('refuses the spec %j', (text, words) => expect(() => parseSpecText(text)).toThrow(words));
