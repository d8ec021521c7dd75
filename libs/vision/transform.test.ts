import { describe, expect, it } from 'vitest';
import {
  arange,
  liveTensors,
  loadSafetensors,
  manualSeed,
  randn,
  saveSafetensors,
  scope,
  type Tensor,
  tensor,
  zeros,
} from '#tensor';
import { expectClose, fixture } from '../../test/oracle/fixtures.ts';
import { Compose, shapeAfter, shapeOf, transformFrom, TransformSpec } from './index.ts';

/** As in test/oracle/images.py. */
const SEED = 5;
const { images, training } = fixture('images', 'inputs.') as Record<'images' | 'training', Tensor>;
const SHAPE = shapeOf(images);
const ANSWERS = Object.entries(fixture('images', 'answers.'));

const WARPS = [
  { random_crop: { size: 28, padding: 3 } },
  'flip',
  { rotate: 40 },
  { shift: 0.15 },
  { shear: { x: 20, y: 20 } },
  { zoom: 0.3 },
  { projective: 0.15 },
  { swirl: { strength: 2, radius: 40 } },
  { elastic: { alpha: 20, sigma: 4 } },
];
const RANDOM = [
  ...WARPS,
  ...['brightness', 'contrast', 'saturation', 'hue', 'channel_shift', 'pixel_drop'].map((name) => ({
    [name]: 0.3,
  })),
  { erode: { p: 0.5 } },
  { dilate: { p: 0.5 } },
];
const EVERYTHING = [{ resize: 28 }, ...RANDOM, { pad: 1 }, { crop: 4 }, 'normalize', 'zca'];

const noise = (...shape: number[]) => zeros(shape).uniform_(0, 1);
const copies = (count: number) => noise(1, 3, 28, 28).expand(count, 3, 28, 28);
const each = (batch: Tensor) => Array.from({ length: batch.size(0) }, (_, i) => batch.select(0, i));

describe('against torchvision, SciPy and scikit-image', () => {
  it.each(ANSWERS)('%s', (written, answer) => {
    const spec = JSON.parse(written);
    const transform = transformFrom(spec, SHAPE).fit(training.split([4, 0, 3]));
    manualSeed(SEED);
    expectClose(transform.forward(images), answer, 2e-5);
    expect(shapeAfter(spec, SHAPE)).toEqual(shapeOf(answer));
  });

  it('has an answer for every transform', () => {
    const steps = ANSWERS.flatMap(([written]) => JSON.parse(written));
    const names = steps.map((step) => (typeof step === 'string' ? step : Object.keys(step)[0]));
    expect(new Set(names)).toEqual(new Set(TransformSpec.description!.split('Any of ')[1]!.split(', ')));
  });

  it('moves masks and boxes', () => {
    const marks = fixture('images', 'marks.');
    const spec = [{ flip: { p: 1 } }, { rotate: [25, 25] }, { pad: [2, 1] }, { resize: [18, 21] }];
    const { masks, boxes } = transformFrom(spec, SHAPE).apply({
      images,
      masks: marks.masks,
      boxes: marks.boxes,
    });
    expectClose(masks!, marks['moved masks']!, 0);
    expectClose(boxes!, marks['moved boxes']!);
    expect(masks!.dtype).toBe('uint8');
  });
});

describe('neighbouring warps', () => {
  const thereAndBack = (there: object, back: object) =>
    transformFrom(
      [{ rotate: { degrees: [40, 40], ...there } }, { rotate: { degrees: [-40, -40], ...back } }],
      SHAPE,
    );

  it('are one, which neither blurs nor loses the corners', () => {
    expectClose(thereAndBack({}, {}).forward(images), images, 1e-5);
    expectClose(thereAndBack({ fill: 'edge' }, {}).forward(images), images, 1e-5);
  });

  it('stay apart if their fills differ', () => {
    const turned = (degrees: number, fill: number) =>
      transformFrom([{ rotate: { degrees: [degrees, degrees], fill } }], SHAPE);
    const inTurn = new Compose([turned(40, 1), turned(-40, 0)]);
    expectClose(thereAndBack({ fill: 1 }, { fill: 0 }).forward(images), inTurn.forward(images), 0);
  });
});

describe('a draw', () => {
  it.each([...WARPS.map((step) => [[step]]), [[{ resize: [40, 30] }, ...WARPS.slice(0, 4)]]])(
    'of %j moves the image, mask, box and keypoints together',
    (spec) => {
      // Each pixel holds its own x and y, so the result says where it came from.
      const [count, side] = [6, 28];
      const places = Array.from({ length: side ** 2 }, (_, i) => [
        (i % side) + 0.5,
        Math.floor(i / side) + 0.5,
      ]);
      const ramps = tensor(places.flat(), [1, side, side, 2]).transpose(1, 3).transpose(2, 3);
      const inBox = (x: number, y: number) => x > 9 && x < 17 && y > 11 && y < 20;
      const forAll = (value: Tensor) => value.expand(count, ...value.shape.slice(1));
      manualSeed(1);
      const moved = transformFrom(spec, shapeOf(ramps)).apply({
        images: forAll(ramps),
        masks: forAll(
          tensor(
            Int32Array.from(places, ([x, y]) => (inBox(x!, y!) ? 2 ** 30 + 1 : 0)),
            [1, side, side],
          ),
        ),
        boxes: forAll(tensor([9, 11, 17, 20], [1, 1, 4])),
        keypoints: forAll(tensor([11, 17], [1, 1, 2])),
      });

      const { width } = shapeOf(moved.images);
      for (const [i, image] of each(moved.images).entries()) {
        const [x, y] = moved
          .keypoints!.select(0, i)
          .toArray()
          .map((value) => value - 0.5) as [number, number];
        const weights = (at: number) => tensor([1 - (at % 1), at % 1]);
        const around = image.narrow(1, Math.floor(y), 2).narrow(2, Math.floor(x), 2);
        expectClose(around.matmul(weights(x)).matmul(weights(y)), tensor([11, 17]), 0.1, 'keypoint');

        const mask = moved.masks!.select(0, i).toArray();
        expect(new Set(mask)).toEqual(new Set([0, 2 ** 30 + 1]));
        const marked = mask.flatMap((id, pixel) => (id ? [pixel] : []));
        const [xs, ys] = [
          marked.map((pixel) => pixel % width),
          marked.map((pixel) => Math.floor(pixel / width)),
        ];
        const outline = [Math.min(...xs), Math.min(...ys), Math.max(...xs) + 1, Math.max(...ys) + 1];
        expectClose(moved.boxes!.select(0, i), tensor(outline, [1, 4]), 1.3, 'box');
      }
    },
  );

  it.each(RANDOM.map((step) => [step]))(
    'of %j differs by image, follows the seed, and is off in evaluation',
    (step) => {
      manualSeed(0);
      const batch = copies(8);
      const transform = transformFrom([step], shapeOf(batch));
      const seeded = (seed: number, work: () => Tensor) => (manualSeed(seed), work());
      const first = seeded(1, () => transform.forward(batch));
      const sums = each(first.mul(noise(3, 28, 28)).sum([1, 2, 3])).map((sum) => sum.item());
      const isEitherOr = /flip|erode|dilate/.test(JSON.stringify(step));
      expect(new Set(sums).size).toBeGreaterThanOrEqual(isEitherOr ? 2 : 6);
      expectClose(
        seeded(1, () => transform.forward(batch)),
        first,
        0,
      );

      expectClose(
        seeded(2, () => transform.eval().forward(batch)),
        batch,
        0,
      );
      expectClose(
        randn([3]),
        seeded(2, () => randn([3])),
        0,
      );
    },
  );

  it.each([
    { rotate: { degrees: [30, 30], p: 0.25 } },
    { swirl: { strength: [3, 3], p: 0.25 } },
    { elastic: { p: 0.25 } },
    { brightness: { factor: [0.5, 0.5], p: 0.25 } },
  ])('of %j changes that share of the images', (step) => {
    manualSeed(0);
    const batch = noise(1000, 1, 6, 6);
    const changes = transformFrom([step], shapeOf(batch)).forward(batch).sub(batch).abs().amax([1, 2, 3]);
    expect(changes.gt(1e-4).cast('float32').mean().item()).toBeCloseTo(0.25, 1);
  });
});

describe('fitting', () => {
  const SPEC = [{ brightness: 0.5 }, { crop: 3 }, { normalize: 'feature' }, 'zca'];

  it('sees no random step, and leaves the mode as it was', () => {
    const transform = transformFrom(SPEC, SHAPE).fit(training);
    expect(transform.modules().every((module) => module.training)).toBe(true);
    const plain = transformFrom(SPEC.slice(1), SHAPE).fit(() => [training]);
    expectClose(transform.eval().forward(images), plain.forward(images), 0);
  });

  it('survives saving', () => {
    const fitted = transformFrom(SPEC, SHAPE).fit(training).eval();
    const loaded = transformFrom(SPEC, SHAPE).eval();
    expect(() => loaded.forward(images)).toThrow('normalize is not fitted yet');
    loaded.loadStateDict(loadSafetensors(saveSafetensors(fitted.stateDict())).tensors);
    expectClose(loaded.forward(images), fitted.forward(images), 0);
  });

  it('counts every image of a large set of bytes', () => {
    const bytes = arange(2500).div(10).cast('uint8').reshape(2500, 1, 1, 1);
    const scaled = transformFrom(['normalize'], shapeOf(bytes)).fit(bytes).forward(bytes);
    expect(scaled.mean().item()).toBeCloseTo(0, 5);
    expect(scaled.pow(2).mean().item()).toBeCloseTo(1, 5);
  });

  it.each(['channel', 'feature', 'sample'])('per %s keeps blank images finite', (per) => {
    const blank = zeros(images.shape);
    expectClose(
      transformFrom([{ normalize: per }], SHAPE)
        .fit(blank)
        .forward(blank),
      blank,
      0,
    );
  });

  it('refuses what it cannot learn from', () => {
    const transform = transformFrom(['normalize'], SHAPE);
    expect(() => transform.fit([])).toThrow('no images');
    expect(() => transform.fit(images.div(0))).toThrow('NaN or infinity');
    expect(() => transform.fit([images].values() as never)).toThrow('a function that gives them anew');
  });
});

describe('a batch', () => {
  const marksOf = (count: number, marks: number) => ({
    masks: zeros([count, 2, 7, 10], { dtype: 'bool' }),
    boxes: zeros([count, marks, 4], { dtype: 'int32' }),
    keypoints: zeros([count, marks, 2]),
  });

  it('is left as it was, and no tensor but the results outlives a call', () => {
    const transform = transformFrom(EVERYTHING, SHAPE);
    const sample = { images: images.clone(), ...marksOf(2, 3) };
    const before = liveTensors();
    transform.fit(training);
    expect(liveTensors()).toBe(before);
    transform.apply(sample);
    expect(liveTensors()).toBe(before + 4);
    scope(() => void transform.eval().apply(sample));
    expect(liveTensors()).toBe(before + 4);
    expectClose(sample.images, images, 0);
  });

  it.each([
    [1, 0],
    [0, 2],
  ])('may have %i images with %i marks each', (count, marks) => {
    const transform = transformFrom(EVERYTHING, SHAPE).fit(training);
    const moved = transform.apply({ images: images.narrow(0, 0, count), ...marksOf(count, marks) });
    expect(Object.values(moved).map(({ shape }) => shape)).toEqual([
      [count, 3, 4, 4],
      [count, 2, 4, 4],
      [count, marks, 4],
      [count, marks, 2],
    ]);
  });

  it('may have another size, if every step can take it', () => {
    const small = noise(2, 3, 4, 4);
    expect(transformFrom([{ resize: 5 }], SHAPE).forward(small).shape).toEqual([2, 3, 5, 5]);
    expect(() => transformFrom([{ crop: 5 }], SHAPE).forward(small)).toThrow(
      'cannot cut 5 x 5 from images of 4 x 4',
    );
  });

  it('is refused if its parts do not fit', () => {
    const transform = transformFrom([{ rotate: 10 }], SHAPE);
    expect(() => transform.forward(images.select(0, 0))).toThrow('[images, channels, height, width]');
    expect(() => transform.forward(images.transpose(1, 3))).toThrow('images has the shape [2,10,7,3]');
    expect(() => transform.forward(images.cast('int32'))).toThrow('the type int32');
    expect(() => transform.apply({ images, masks: zeros([2, 10, 7]) })).toThrow('Give it as [2,7,10]');
    expect(() => transform.apply({ images, boxes: zeros([2, 4]) })).toThrow('Give it as [2,K,4]');
  });
});
