import { describe, expect, it } from 'vitest';
import { encodeNpy } from '../formats/npy.ts';
import { npy, npz, range, read, refusal } from '../testing/files.ts';

const array = (Type, shape, value = (i) => i % 256) =>
  Buffer.concat(encodeNpy(Type.from(range(shape.reduce((a, b) => a * b)), value), shape));
const bytes = (...shape) => array(Uint8Array, shape);
const LABELS = [3, 7, 3, 7, 3, 7, 3, 7];
const readArrays = (arrays, options?) => read({ 'set.npz': npz(arrays) }, options);

describe('arrays of images', () => {
  it.each([
    ['Keras', 'x_train y_train x_test y_test', (labels) => labels],
    [
      'MedMNIST',
      'train_images train_labels test_images test_labels',
      (labels) => labels.map((label) => [label]),
    ],
    ['camel case', 'trainX trainY testX testY', (labels) => labels],
  ])('are read as %s names them', async (_style, names, shaped) => {
    const values = [bytes(8, 5, 6), shaped(LABELS), bytes(2, 5, 6), shaped([7, 10])];
    const arrays = Object.fromEntries(names.split(' ').map((name, i) => [name, values[i]]));
    const { features, labels, splits, summary, dataset } = await readArrays(arrays);
    expect(summary.image).toEqual({ height: 5, width: 6, channels: 1 });
    expect([features[8], labels]).toEqual([range(30), [...LABELS, 7, 10].map(String)]);
    expect([dataset.labels.classes, dataset.features.scale]).toEqual([['3', '7', '10'], 1 / 255]);
    expect(splits[0]).toMatch(/^[rv]{8}tt$/);
  });

  it('may be .npy files, or have no names, one-hot labels or none', async () => {
    const images = bytes(8, 5, 6);
    const texts = LABELS.map(String);
    expect((await read({ 'images.npy': images, 'labels.npy': npy(LABELS) })).labels).toEqual(texts);
    expect((await readArrays({ arr_0: images, arr_1: LABELS })).labels).toEqual(texts);
    const oneHot = LABELS.map((label) => (label === 3 ? [1, 0] : [0, 1]));
    expect((await readArrays({ x: images, y: oneHot })).labels.join('')).toBe('01010101');
    const alone = await read({ 'faces.npy': images });
    expect([alone.labels, alone.summary.image.width]).toEqual([undefined, 6]);
  });

  it.each([
    [[5, 6, 3], undefined, [3, 5, 6], [0, 3, 6]],
    [[3, 5, 6], undefined, [3, 5, 6], [0, 1, 2]],
    [[5, 5, 8], undefined, [8, 5, 5], [0, 8, 16]],
    [[5, 6, 7], 'last', [7, 5, 6], [0, 7, 14]],
    [[5, 6, 3], 'first', [5, 6, 3], [0, 1, 2]],
  ])('of %j with --channel-axis %s', async (axes, channelAxis, [channels, height, width], start) => {
    const { summary, features } = await readArrays(
      { x: bytes(8, ...axes), y: LABELS },
      channelAxis && { channelAxis },
    );
    expect([summary.image, features[0].slice(0, 3)]).toEqual([{ channels, height, width }, start]);
  });

  it.each([
    ['whole floats up to 255', Float32Array, (i) => (i % 2) * 255, [0, 255], 1 / 255],
    ['fractions', Float64Array, (i) => (i % 2) / 2, [0, 0.5], 1],
    ['zeros and ones', Uint8Array, (i) => i % 2, [0, 1], 1],
    ['negative values', Int32Array, (i) => (i % 2) * -5 + 2, [2, -3], 1],
    ['16 bits', Uint16Array, (i) => (i % 2) * 0xffff, [0, 1], 1],
  ])('hold %s', async (_what, Type, value, start, scale) => {
    const { features, dataset } = await readArrays({ x: array(Type, [8, 2, 2], value), y: LABELS });
    expect([features[0].slice(0, 2), dataset.features.scale]).toEqual([start, scale]);
  });

  it.each([
    [{ x: bytes(8, 5, 6, 7) }, /5 channels or 7. Pass --channel-axis/],
    [{ x: bytes(8, 5, 6), y: [1, 2] }, /2.*8/],
    [{ x_train: bytes(8, 5, 6), x_test: bytes(2, 6, 5) }, /images of 6 x 5, but .* of 5 x 6/],
    [{ x: bytes(0, 5, 6) }, /is empty/],
    [{ x: array(Float32Array, [8, 2, 2], (i) => (i === 13 ? NaN : 0)) }, /image 3 .*NaN/],
  ])('are refused when faulty (%#)', async (arrays, message) => {
    expect(await refusal({ 'set.npz': npz(arrays) })).toMatch(message);
  });
});
