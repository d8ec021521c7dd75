import { expect, it } from 'vitest';
import { parseJson, stringifyJson } from './json.ts';

it('writes a number that is not finite as text, however deep, and leaves null alone', () => {
  expect(stringifyJson({ a: null, b: [1, { c: 2 }] })).toBe('{"a":null,"b":[1,{"c":2}]}');
  expect(stringifyJson({ a: null, b: [1, { c: Number.NaN }] })).toBe('{"a":null,"b":[1,{"c":"NaN"}]}');
  expect(stringifyJson([{ toJSON: () => -Infinity }, new Date(0)])).toBe(
    '["-Infinity","1970-01-01T00:00:00.000Z"]',
  );
  expect(stringifyJson(Infinity)).toBe('"Infinity"');
});

it('refuses only the whole numbers whose digits would change', () => {
  for (const digits of ['9007199254740993', '-9007199254740993'])
    expect(() => parseJson(`{"a":[1,${digits}]}`, 'The body')).toThrow(`${digits} is too large`);
  const kept = '[9007199254740991, 0.9007199254740993123, "9007199254740993"]';
  expect(parseJson(kept, 'The body')).toEqual(JSON.parse(kept));
});
