/** The part of the protocol that needs no zod, so that a client starts quickly. */
export const API_ROOT = '/api/v1';

export * from './display.ts';
export * from './errors.ts';
export * from './json.ts';
export * from './limits.ts';
export * from './spreadsheet.ts';
export * from './status.ts';
