/** A store as an earlier release left it: its raw documents and indexes, its backup, and what its API answered. */
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BSON, type Db } from 'mongodb';

export const TOKENS = { reader: 'runyard_fixture-reader', revoked: 'runyard_fixture-revoked' };

export interface Access {
  url: string;
  token: string;
}

export function filesOf(format: number) {
  const folder = fileURLToPath(new URL(`fixtures/format-${format}`, import.meta.url));
  const [store, answers, facts, backup] = [
    'store.jsonl',
    'answers.jsonl',
    'facts.json',
    'runyard.backup',
  ].map((name) => join(folder, name));
  return { folder, store, answers, facts, backup };
}

export function linesOf(path: string, parse = JSON.parse) {
  return readFileSync(path, 'utf8')
    .trimEnd()
    .split('\n')
    .map((line) => parse(line));
}

/** Past all of Runyard's code, so that the next API to start finds an old store. */
export async function loadStore(db: Db, format: number) {
  const lines = linesOf(filesOf(format).store, BSON.EJSON.parse);
  await Promise.all(
    lines.map(({ collection, indexes, document }) =>
      indexes
        ? db.collection(collection).createIndexes(indexes)
        : db.collection(collection).insertOne(document),
    ),
  );
}

/** The JSON at a path, or the hash of other content. */
export async function answerOf({ url, token }: Access, path: string) {
  const response = await fetch(url + path, { headers: { authorization: `Bearer ${token}` } });
  const content = Buffer.from(await response.arrayBuffer());
  if (!response.ok) throw new Error(`${path}: ${content}`);
  const isJson = response.headers.get('content-type')?.includes('json');
  return isJson
    ? JSON.parse(String(content))
    : { sha256: createHash('sha256').update(content).digest('hex') };
}
