import { expect, it } from 'vitest';
import { editDraft, fieldsAt, fromField, readDraft, toField, valueAt, writeDraft } from './draft.ts';

const DRAFT = `# Mine
recipe: node-classification
params:
  lr: 0.01 # from the paper
  model: gcn
unknown: kept
`;

it('reads a mapping or an empty text, and nothing else', () => {
  expect(readDraft(DRAFT)).toMatchObject({ params: { lr: 0.01 }, unknown: 'kept' });
  expect(['', '# only this'].map(readDraft)).toEqual([{}, {}]);
  for (const text of ['a: [', '- 1', 'text', 'a: 1\na: 2']) expect(readDraft(text)).toBeUndefined();
});

it('finds only the keys that a spec has itself', () => {
  const spec = readDraft(DRAFT);
  expect(valueAt(spec, ['params', 'model'])).toBe('gcn');
  expect(valueAt(spec, ['params', 'constructor'])).toBeUndefined();
  expect(valueAt(spec, ['recipe', 'length'])).toBeUndefined();
  expect(fieldsAt(spec, ['recipe'])).toEqual({});
});

it('changes one value, and leaves comments and other keys', () => {
  expect(editDraft(DRAFT, [[['params', 'model'], 'gat']])).toBe(DRAFT.replace('gcn', 'gat'));
});

it('keeps the comment beside a value that it changes', () => {
  expect(editDraft(DRAFT, [[['params', 'lr'], 0.5]])).toBe(DRAFT.replace('0.01', '0.5'));
});

it('keeps the comments of a text that has nothing else', () => {
  expect(editDraft('# Mine\n', [[['name'], 'a']])).toMatch(/^# Mine\n+name: a\n$/);
});

it('makes the mappings on the way to a key, and takes them out with it', () => {
  const path = ['search', 'space', 'lr'];
  const added = editDraft(DRAFT, [[path, { values: [1, 2] }]]);
  expect(added).toBe(`${DRAFT}search:\n  space:\n    lr: {values: [1, 2]}\n`);
  expect(editDraft(added, [[path, undefined]])).toBe(DRAFT);
  expect(editDraft(DRAFT, [[path, undefined]])).toBe(DRAFT);
  expect(editDraft('params:\n', [[['params', 'a.b'], 1]])).toBe('params:\n  a.b: 1\n');
});

it('edits a value or a mapping that has an anchor or an alias', () => {
  const text = 'params: &shared\n  hidden: &width 64\n  out: *width\ntags: *shared\n';
  expect(readDraft(editDraft(text, [[['params', 'hidden'], 32]])).params.hidden).toBe(32);
  expect(readDraft(editDraft(text, [[['params', 'hidden'], undefined]])).params).toEqual({ out: 64 });
  expect(readDraft(editDraft(text, [[['tags', 'a'], 1]])).tags).toEqual({ hidden: 64, out: 64, a: 1 });
});

it.for([
  [1e-7],
  ['1e-3'],
  ['007'],
  ['true'],
  [''],
  ['a: b'],
  ['#1'],
  [false],
  [null],
  [[10, 5]],
  [{ a: [1] }],
])('gets %j back from a field and from a draft', ([value]) => {
  expect(fromField(toField(value))).toEqual(value);
  expect(readDraft(writeDraft({ value }))).toEqual({ value });
  expect(readDraft(editDraft('', [[['value'], value]]))).toEqual({ value });
});

it('takes an empty field as no value, and broken YAML as text', () => {
  expect([' ', '1e-3', '[10,', '@best'].map(fromField)).toEqual([undefined, 0.001, '[10,', '@best']);
  expect(toField(undefined)).toBe('');
});
