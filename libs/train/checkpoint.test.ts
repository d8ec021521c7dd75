import { expect, it } from 'vitest';
import { zeros } from '#tensor';
import { requireStorable } from './checkpoint.ts';

it('refuses a model whose checkpoint would not fit in a Buffer', () => {
  const stateOf = (values) => {
    const model = new Map([['weight', zeros([1]).expand(values)]]);
    return { model, lasting: model, best: model, optimizer: new Map() };
  };
  expect(() => requireStorable(stateOf(5e8))).not.toThrow();
  expect(() => requireStorable(stateOf(6e8))).toThrow('takes 4800000000 bytes, past the limit');
});
