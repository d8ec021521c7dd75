import { expect, it } from 'vitest';
import { parseTag } from './options.ts';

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
