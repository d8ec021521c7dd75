import { describe, expect, it } from 'vitest';
import { shapeAfter, TransformSpec } from './index.ts';

const GREY = { channels: 1, height: 28, width: 28 };

describe('a list of transforms', () => {
  it('is kept as it was written', () => {
    const spec = ['flip', { flip: null }, { rotate: 10 }, { zoom: { factor: [0.9, 1.2], p: 0.5 } }];
    expect(TransformSpec.parse(spec)).toEqual(spec);
  });

  it.each([
    ['rotat', 'Did you mean "rotate"?'],
    ['constructor', 'There is no transform "constructor"'],
    ['rotate', 'rotate needs a value, as in { rotate: VALUE }'],
    [{ rotate: { degree: 10 } }, 'rotate has no option "degree". Did you mean "degrees"?'],
    [{ rotate: [10, -10] }, '[low, high]'],
    [{ rotate: '10' }, 'rotate has degrees: "10". Give degrees'],
    [{ rotate: NaN }, 'Give degrees'],
    [{ rotate: { degrees: 5, p: 50 } }, 'Give a probability from 0 to 1'],
    [{ rotate: { degrees: 5, fill: 'wrap' } }, 'Give a pixel value, edge or reflect'],
    [{ rotate: 10, zoom: 0.1 }, 'is not one transform'],
    [7, 'is not one transform'],
    [null, 'is not one transform'],
    [{ shift: 4 }, "a share of the image's side"],
    ['shift', 'Give by, x or y'],
    [{ zoom: 1.2 }, 'to either side of 1'],
    [{ resize: 100_000 }, 'from 1 to 4096'],
    [{ pad: [1, 2, 3] }, '[left, top, right, bottom]'],
    [{ erode: 2 }, 'an odd number'],
    [{ normalize: { mean: 0.5 } }, 'both mean and std'],
    [{ normalize: { mean: 0.5, std: 0 } }, 'above 0'],
  ])('refuses %j by its position', (step, message) => {
    expect(TransformSpec.safeParse(['flip', step]).error?.issues).toMatchObject([
      { path: [1], message: expect.stringContaining(message) },
    ]);
  });

  it.each([
    [{ rotate: 10 }, 'Give a list of transforms'],
    [Array(65).fill('flip'), 'at most 64'],
    [['normalize', { brightness: 0.1 }], 'Put it before normalize'],
    [[{ resize: 16 }, { crop: 20 }], 'crop cannot cut 20 x 20 from images of 16 x 16'],
    [[{ random_crop: { size: 33, padding: 2 } }], 'cannot cut 33 x 33'],
    [[{ pad: 4000 }], 'Pad by less'],
    [[{ hue: 0.1 }], 'hue needs red, green and blue'],
    [[{ normalize: { mean: [0, 0, 0], std: 1 } }], 'one for each channel'],
    [[{ resize: 65 }, 'zca'], 'up to 4096 values'],
  ])('refuses list %# for grey images', (spec, message) => {
    expect(() => shapeAfter(spec as never, GREY)).toThrow(message);
  });

  it('refuses a shape that is none', () => {
    expect(() => shapeAfter([], [1, 28, 28] as never)).toThrow('Give { channels, height, width }');
  });
});
