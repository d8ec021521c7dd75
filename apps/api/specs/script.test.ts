import { expect, it } from 'vitest';
import { scriptObjective, scriptOf } from './script.ts';

it.each([
  [{ script: 'train.py' }, 'no snapshot of its folder'],
  [{ script: './train', globals: true }, 'globals is for a Python file'],
  [{ script: './train | tee log', flags: true }, 'Write "$@"'],
  [{ script: './train', params: { text: '模'.repeat(40_000) } }, "a script's limit is 100000"],
])('refuses a script that could not run as it is meant to: %#', (spec, words) => {
  expect(() => scriptOf(spec)).toThrow(words);
});

it('selects on a validation result, and never on a test result unless asked to', () => {
  expect(scriptObjective({ results: ['test_accuracy', 'value', 'val_loss'] })).toEqual({
    metric: 'val_loss',
    goal: 'min',
  });
  expect(scriptObjective({ results: ['test_accuracy'] })).toBeNull();
  expect(scriptObjective({ objective: { metric: 'test_accuracy' } })).toEqual({
    metric: 'test_accuracy',
    goal: 'max',
  });
});
