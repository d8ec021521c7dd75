import { MongoNetworkError, MongoServerError } from 'mongodb';
import { expect, it } from 'vitest';
import { explainFailure } from './failures.ts';

it.each([
  ['a lost connection', new MongoNetworkError('closed'), 'unavailable'],
  ['a write to a closed socket', Object.assign(new Error('ended'), { code: 'EPIPE' }), 'unavailable'],
  ['a cursor that a restart forgot', new MongoServerError({ message: 'not found', code: 43 }), 'unavailable'],
  ['a fault of the program', new TypeError('wrong'), undefined],
])('explains %s', (_name, error, code) => {
  expect(explainFailure(error)?.code).toBe(code);
});
