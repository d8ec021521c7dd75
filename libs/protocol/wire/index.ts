/** The part of the protocol that needs no zod, so that a client starts quickly. */
export const API_ROOT = '/api/v1';

export * from './errors.ts';
export * from './json.ts';
export * from './limits.ts';
export * from './status.ts';
