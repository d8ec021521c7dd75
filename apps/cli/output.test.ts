import fc from 'fast-check';
import { expect, it } from 'vitest';
import { printable } from './output.ts';

it('escapes what a terminal would obey or reorder, and leaves other text alone', () => {
  expect(printable('\u001b[2J\u009b\r\n\u202e')).toBe('\\u001b[2J\\u009b\\u000d\\u000a\\u202e');
  expect(printable('Tribeč\t模型 👩‍🔬')).toBe('Tribeč\t模型 👩‍🔬');
});

it('keeps the meaning of JSON', () => {
  const text = fc.string({ unit: fc.constantFrom(...'\\"u\u001b\u007f\u009b\u2028\u202e') });
  const keepsMeaning = fc.property(text, (value) => {
    expect(JSON.parse(printable(JSON.stringify(value)))).toBe(value);
  });
  fc.assert(keepsMeaning, { seed: 1 });
});
