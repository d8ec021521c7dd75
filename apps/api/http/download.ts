import { pipeline } from 'node:stream/promises';
import type { Response } from 'express';
import { quote, RunyardError, suggest, type ByteRange, type FileRef } from '#protocol';
import type { Store } from '#store';

export const BYTES = { mediaType: 'application/octet-stream' };

/** Always as an attachment, so that a browser never shows an uploaded file as a page. */
export async function sendFile(
  store: Store,
  project: string,
  { name, sha256 }: Pick<FileRef, 'name' | 'sha256'>,
  response: Response,
): Promise<void> {
  const { size, read } = await store.blobs.open(project, sha256);
  const etag = `"${sha256}"`;
  const range = requestedRange(response, size, etag);
  const chunks = read(range);
  try {
    // Read before the headers go, so that damage in a small blob is reported as such.
    const first = response.req.method === 'HEAD' ? undefined : await chunks.next();
    const length = range ? range.end - range.start : size;
    response.attachment(name).type(BYTES.mediaType);
    response.set({ 'content-length': String(length), 'accept-ranges': 'bytes', etag });
    if (range) response.status(206).set('content-range', `bytes ${range.start}-${range.end - 1}/${size}`);
    if (!first || first.done) return void response.end();
    response.write(first.value);
    await pipeline(chunks, response);
  } finally {
    await chunks.return(undefined);
  }
}

/** Undefined for the whole, which is also HTTP's answer to several ranges, other units or a stale If-Range. */
function requestedRange(response: Response, size: number, etag: string): ByteRange | undefined {
  const { method, headers } = response.req;
  if (method !== 'GET' || (headers['if-range'] ?? etag) !== etag) return undefined;
  const [, from = '', to = ''] = /^bytes=(\d*)-(\d*)$/i.exec(headers.range ?? '') ?? [];
  if (from === '' && to === '') return undefined;
  const start = from === '' ? Math.max(0, size - Number(to)) : Number(from);
  const end = from === '' || to === '' ? size : Math.min(size, Number(to) + 1);
  if (start < end) return { start, end };
  response.set('content-range', `bytes */${size}`);
  const message = `Range ${quote(headers.range)} selects none of the ${size} bytes. Bytes count from 0.`;
  throw new RunyardError('bad-range', message);
}

export function fileNamed(files: readonly FileRef[], name: string): FileRef {
  const file = files.find((each) => each.name === name);
  if (file) return file;
  const names = files.map((each) => each.name);
  throw new RunyardError('not-found', `There is no file ${quote(name)}. ${suggest(name, names)}`);
}
