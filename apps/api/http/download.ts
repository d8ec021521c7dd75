import { pipeline } from 'node:stream/promises';
import type { Response } from 'express';
import { quote, RunyardError, suggest, type FileRef } from '#protocol';
import type { Store } from '#store';

export const BYTES = { mediaType: 'application/octet-stream' };

/** Always as an attachment, so that a browser never shows an uploaded file as a page. */
export async function sendFile(
  store: Store,
  project: string,
  { name, sha256 }: Pick<FileRef, 'name' | 'sha256'>,
  response: Response,
): Promise<void> {
  const { size, chunks } = await store.blobs.open(project, sha256);
  try {
    // Read before the headers go, so that damage in a small blob is reported as such.
    const first = response.req.method === 'HEAD' ? undefined : await chunks.next();
    response.attachment(name).type(BYTES.mediaType);
    response.set({ 'content-length': String(size), etag: `"${sha256}"` });
    if (!first || first.done) return void response.end();
    response.write(first.value);
    await pipeline(chunks, response);
  } finally {
    await chunks.return(undefined);
  }
}

export function fileNamed(files: readonly FileRef[], name: string): FileRef {
  const file = files.find((each) => each.name === name);
  if (file) return file;
  const names = files.map((each) => each.name);
  throw new RunyardError('not-found', `There is no file ${quote(name)}. ${suggest(name, names)}`);
}
