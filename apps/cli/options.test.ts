import { expect, it } from 'vitest';
import { parsePair, parseTag } from './options.ts';

it.for([
  ['n=12', 12],
  ['n=true', true],
  ['n=007', '007'],
  ['n=1.10', '1.10'],
  ['n=25921e05', '25921e05'],
  ['n=8888888888888888888', '8888888888888888888'],
  ['n=NaN', 'NaN'],
  ['n=a=b', 'a=b'],
  ['n=', ''],
] as const)('reads the tag %s as %j', ([text, value]) => {
  expect(parseTag(text)).toEqual({ n: value });
});

it('takes __proto__ as a key like any other', () => {
  expect(Object.entries(parseTag('__proto__=x'))).toEqual([['__proto__', 'x']]);
});

it.for([
  ['lr=1e-3', 0.001],
  ['lr=.5', 0.5],
  ['lr="25921e05"', '25921e05'],
  ['lr=12e4567', '12e4567'],
  ['lr=007', '007'],
  ['lr=./data', './data'],
  ['lr=False', false],
  ['lr=[10, 5]', [10, 5]],
] as const)('reads the parameter %s as %j', ([text, value]) => {
  expect(parsePair(text)).toEqual({ lr: value });
});

it('refuses a parameter whose digits would change', () => {
  expect(() => parsePair('seed=8888888888888888888')).toThrow('too large to be kept exactly');
});
