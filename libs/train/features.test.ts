import { describe, it } from 'vitest';
import { arange, tensor } from '#tensor';
import { expectClose } from '../../test/oracle/fixtures.ts';
import { describeInputs, InputEncoder } from './features.ts';

// The rows are [3, -4, 0], [0, 0, 0] and [5, 0, 0].
const layouts = {
  dense: { layout: 'dense', width: 3, scale: 1, values: Float32Array.of(3, -4, 0, 0, 0, 0, 5, 0, 0) },
  sparse: {
    layout: 'sparse',
    width: 3,
    offsets: Int32Array.of(0, 2, 2, 3),
    columns: Int32Array.of(0, 1, 0),
    values: Float32Array.of(3, -4, 5),
  },
};

describe.each(Object.entries(layouts))('%s features', (_layout, features) => {
  it.each([
    ['none', [3, -4, 0, 0, 0, 0, 5, 0, 0]],
    ['row_l1', [3 / 7, -4 / 7, 0, 0, 0, 0, 1, 0, 0]],
    ['row_l2', [0.6, -0.8, 0, 0, 0, 0, 1, 0, 0]],
    ['standard', [1, -1, 0, -1, 1, 0, 3.5 / 1.5, 1, 0]],
  ])('are scaled by %s, with statistics of the training rows only', (scaling, expected) => {
    const rows = { rowCount: 3, ids: 'row-numbers', features, splits: [] };
    const encoder = new InputEncoder(describeInputs(rows, scaling));
    encoder.calibrate(rows, Int32Array.of(0, 1));
    const encoded = encoder.encode(rows).gather(arange(3));
    expectClose(encoded.toDense?.() ?? encoded, tensor(expected, [3, 3]), 1e-6);
  });
});
