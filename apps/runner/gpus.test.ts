import { expect, it } from 'vitest';
import { parseGpus, visibleGpus } from './gpus.ts';

const gpus = parseGpus('0, GPU-aa1, Card, rev. 2, 81920\r\n1, GPU-aa2, Card, [N/A]\nWARNING: infoROM\n');

it("reads nvidia-smi's rows and nothing else", () => {
  expect(gpus).toEqual([
    { index: 0, uuid: 'GPU-aa1', description: 'Card, rev. 2, 80 GiB' },
    { index: 1, uuid: 'GPU-aa2', description: 'Card' },
  ]);
});

it.for([
  [undefined, [0, 1]],
  ['', []],
  ['1, 0', [1, 0]],
  ['0,0', [0]],
  ['1,-1,0', [1]],
  ['GPU-aa2', [1]],
  ['GPU-aa', []],
] as const)('obeys CUDA_VISIBLE_DEVICES=%j', ([list, indexes]) => {
  expect(visibleGpus(gpus, list).map(({ index }) => index)).toEqual(indexes);
});
