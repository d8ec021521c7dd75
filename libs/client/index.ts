export { hasErrorCode, isFinished, RunyardError, stringifyJson } from '#protocol/wire';
export type * from '#protocol';
export type { AttemptWriter } from './attempt.ts';
export type { Blobs, Content } from './blobs.ts';
export { Client, type ProjectClient } from './client.ts';
export type { DatasetUpload } from './datasets.ts';
export type { EventOptions } from './events.ts';
export type { ClientOptions } from './http.ts';
export type { WaitOptions } from './work.ts';
