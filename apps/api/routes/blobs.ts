import { BlobRef, RunyardError } from '#protocol';
import { beyondAttempt } from '../http/access.ts';
import { bytesBody } from '../http/body.ts';
import { BYTES, sendFile } from '../http/download.ts';
import { PROJECT, route, type Route } from '../http/route.ts';
import type { Hub } from './hub.ts';

const BLOB = `${PROJECT}/blobs/{sha256}` as const;

export const blobRoutes = ({ store }: Hub): Route[] => [
  route('head', BLOB, {
    name: 'findBlob',
    summary: 'Ask whether the project has this content, and keep it as if just uploaded',
    role: 'write',
    access: 'shared',
    status: 200,
    async handle({ path: { project, sha256 }, response }) {
      const blob = await store.blobs.find(project, sha256);
      if (!blob) throw new RunyardError('not-found', `The project has no blob ${sha256}.`);
      response.set('content-length', String(blob.size));
    },
  }),
  route('put', BLOB, {
    name: 'uploadBlob',
    summary: 'Upload content under its SHA-256',
    role: 'write',
    access: 'shared',
    body: bytesBody,
    reply: BlobRef,
    handle: ({ path, body }) => store.blobs.upload(path.project, path.sha256, body),
  }),
  route('post', `${PROJECT}/blobs`, {
    name: 'createBlob',
    summary: 'Upload content, and learn its SHA-256',
    role: 'write',
    body: bytesBody,
    status: 201,
    reply: BlobRef,
    handle: ({ path, body }) => store.blobs.upload(path.project, undefined, body),
  }),
  route('get', BLOB, {
    name: 'downloadBlob',
    summary: 'Download content',
    role: ['read', 'runner'],
    access: 'shared',
    streams: BYTES,
    handle({ path: { project, sha256 }, attempt, response }) {
      if (attempt && attempt.kind !== 'script' && !attempt.readable.includes(sha256))
        throw beyondAttempt(attempt);
      return sendFile(store, project, { name: sha256, sha256 }, response);
    },
  }),
];
