import { expect, it } from 'vitest';
import { LIMITS, parseJson, parseSpecText, suggest } from './index.ts';

const HEAD = 'recipe: r\ndataset: d\n';

it.each([
  ['YAML', `${HEAD}params: { lr: 1e-3, run: "25921e05", no: no }`],
  ['JSON', '{"recipe":"r","dataset":"d","params":{"lr":1e-3,"run":"25921e05","no":"no"}}'],
  [
    'a file from Windows',
    `\uFEFF${HEAD}tags:\nparams:\n  lr: 1e-3\n  run: '25921e05'\n  no: no\n`.replaceAll('\n', '\r\n'),
  ],
])('reads 1e-3 as a number and "25921e05" as text in %s', (_form, text) => {
  expect(parseSpecText(text)).toEqual({
    recipe: 'r',
    dataset: 'd',
    params: { lr: 0.001, run: '25921e05', no: 'no' },
  });
});

it('keeps names as they were written, and any key', () => {
  const spec = parseSpecText('recipe: r\ndataset: 007\nname: 1.10\ntags: { __proto__: 1, a.b: 2, $x: 3 }');
  expect(spec).toMatchObject({ dataset: '007', name: '1.10' });
  expect(Object.keys(spec.tags)).toEqual(['__proto__', 'a.b', '$x']);
});

it('keeps an id of digits alone, and a time, as they were written', () => {
  const id = '123456789012345678901e10';
  expect(parseSpecText(`${HEAD}from_model: ${id}`)).toMatchObject({ from_model: id });
  for (const time of ['2004-07-01', '1.10', '9007199254740993']) {
    expect(parseSpecText(`kind: predict\nmodel: ${id}\ntime: ${time}`)).toMatchObject({ time });
  }
});

it.each([
  ['params: { seed: 8888888888888888888 }', '8888888888888888888 is too large'],
  ['params: { seed: 9007199254740992 }', '9007199254740992 is too large'],
  ['params: { lr: .nan }', '.nan is not a finite number'],
  ['params: { note: "\\ud800" }', 'must be valid Unicode'],
  ['params: { lr: 1, lr: 2 }', 'keys must be unique'],
  ['params: &a { self: *a }', 'not valid YAML'],
  ['params:\n\tlr: 1', 'line 4'],
  ['---\nname: second', 'several YAML documents'],
  ['```', 'Line 3 has a Markdown fence'],
  ['name:\u00A0a\nqueue: b', 'Line 3 has a no-break'],
  ['// why\nname: a', 'Line 3 has a comment'],
  ['“name”: a', 'Line 3 has curly quotes'],
  ['parms: {}', 'Did you mean "params"?'],
  [
    'search: { algorithm: grid, space: { lr: [1, 2] } }',
    'search.space.lr is [1,2]: must be an object with keys from: values',
  ],
  ['objective: { metric: m, goal: maximize }', 'Did you mean "max"?'],
])('refuses %j', (line, message) => {
  expect(() => parseSpecText(HEAD + line)).toThrow(
    expect.objectContaining({ code: 'invalid-spec', message: expect.stringContaining(message) }),
  );
});

it('refuses a spec that is empty, too long, or grows through aliases', () => {
  expect(() => parseSpecText('')).toThrow('A spec is a mapping');
  expect(() => parseSpecText('#'.repeat(LIMITS.specChars + 1))).toThrow('the limit is');
  const levels = Array.from({ length: 9 }, (_, i) => `  k${i + 1}: &a${i + 1} [${Array(9).fill(`*a${i}`)}]`);
  expect(() => parseSpecText(`${HEAD}params:\n  k0: &a0 x\n${levels.join('\n')}`)).toThrow('alias');
});

it('refuses JSON whose digits would change, but not digits in text', () => {
  expect(() => parseJson('[8888888888888888888]', 'It')).toThrow('8888888888888888888 is too large');
  expect(parseJson('["\\"8888888888888888888", 9007199254740991]', 'It')).toEqual([
    '"8888888888888888888',
    2 ** 53 - 1,
  ]);
});

it.each([
  ['learning_rate', 'lr'],
  ['batchSize', 'batch_size'],
  ['epoch', 'epochs'],
  ['decay', 'weight_decay'],
])('takes %s for %s', (given, nearest) => {
  expect(suggest(given, ['seed', 'lr', 'batch_size', 'epochs', 'weight_decay'])).toContain(
    `mean "${nearest}"?`,
  );
});
