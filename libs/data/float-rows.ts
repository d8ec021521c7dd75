import type { Features } from './dataset.ts';

/** All rows as scaled floats, row-major. Copies only features that are not so already. */
export function floatRows(features: Features): Float32Array {
  if (features.layout === 'dense') {
    const { values, scale } = features;
    return values instanceof Float32Array && scale === 1
      ? values
      : Float32Array.from(values, (x) => x * scale);
  }
  const { width, offsets, columns, values } = features;
  const dense = new Float32Array((offsets.length - 1) * width);
  for (let row = 0; row + 1 < offsets.length; row++) {
    for (let i = offsets[row]!; i < offsets[row + 1]!; i++) dense[row * width + columns[i]!] = values[i]!;
  }
  return dense;
}
