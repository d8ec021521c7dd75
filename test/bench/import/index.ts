/** The rows of `npm run bench` that measure `runyard dataset add` on ten million edges. */
import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import type { DatasetRecord } from '#client';
import { randomLines } from '../live/command.ts';
import { outputOf, start, withStack } from '../commands.ts';
import { watchPeaks } from '../memory/peaks.ts';
import type { ScoreRow, ScoreWork } from '../scores.ts';

const EDGES = 10_000_000;
const NODES = 1_000_000;
const LIMIT_SECONDS = 10;
const [FIRST_TIME, YEAR] = [1_700_000_000, 365 * 86_400];

type Line = Parameters<typeof randomLines>[1];
const numbered: Line = (below) => `${below(NODES)},${below(NODES)}`;

const FILES: { title: string; file: string; header: string; line: Line }[] = [
  { title: 'integer ids', file: 'edges.csv', header: 'src,dst', line: numbered },
  {
    title: 'string ids',
    file: 'edges.csv',
    header: 'src,dst',
    line: (below) => `user_${below(NODES).toString(36)},user_${below(NODES).toString(36)}`,
  },
  { title: 'gzip', file: 'edges.csv.gz', header: 'src,dst', line: numbered },
  {
    title: 'unsorted times',
    file: 'events.csv',
    header: 'src,dst,time',
    line: (below) => `${numbered(below)},${FIRST_TIME + below(YEAR)}`,
  },
];
type File = (typeof FILES)[number];

async function add(folder: string, { file, header, line }: File, edges: number) {
  await pipeline(
    [`${header}\n`, ...randomLines(edges, line)],
    file.endsWith('.gz') ? createGzip() : new PassThrough(),
    createWriteStream(join(folder, file)),
  );
  const began = performance.now();
  const command = start(folder, ['dataset', 'add', 'edges', file]);
  const peaks = watchPeaks(command.pid!, () => 'add');
  const output = await outputOf(command).finally(peaks.stop);
  const seconds = (performance.now() - began) / 1000;
  const { summary, files } = JSON.parse(output) as DatasetRecord;
  if (summary.edges !== edges) throw new Error(`Stored ${String(summary.edges)} of ${edges} edges.`);
  return { seconds, peak: peaks.stop().add!, stored: files.reduce((sum, { size }) => sum + size, 0) };
}

function measure(work: string, file: File): Promise<ScoreRow> {
  return withStack(1, async (folder) => {
    // What the command needs for any file at all.
    const idle = await add(folder, file, 100);
    const { seconds, peak, stored } = await add(folder, file, EDGES);
    const ours = { seconds, 'peak MB': peak / 1e6, 'idle MB': idle.peak / 1e6, 'stored MB': stored / 1e6 };
    const ratio = LIMIT_SECONDS / seconds;
    return {
      work,
      peer: 'the limit',
      ratio,
      target: 1,
      met: ratio > 1,
      ours,
      theirs: { seconds: LIMIT_SECONDS },
    };
  });
}

export function importWorks(): ScoreWork[] {
  const missing = process.platform === 'linux' ? undefined : 'it reads memory use from /proc';
  return FILES.map((file) => {
    const name = `import: 10M edges, ${file.title}`;
    return { name, missing, measure: () => measure(name, file) };
  });
}
