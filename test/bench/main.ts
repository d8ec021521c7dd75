/** `npm run bench`: Runyard beside its peers, on the same data and threads, in alternating laps. */
import { mkdtemp, rm } from 'node:fs/promises';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Command } from 'commander';
import { table } from '../../apps/cli/views/format.ts';
import { chooseRows, count } from './arguments.ts';
import { type Contender, type Lap, startContender } from './contender.ts';
import { missingDataset } from './datasets.ts';
import { embeddingWorks } from './embeddings/index.ts';
import { distributedWorks } from './distributed/index.ts';
import { peerFile, pythonFor } from './environments.ts';
import { writePeerInputs } from './inputs.ts';
import { type Job, type Work, works } from './jobs.ts';
import { compare, type Row, toCells } from './rows.ts';
import { type ScoreRow, scoreTable } from './scores.ts';
import { searchWorks } from './search/index.ts';
import { heteroWorks } from './hetero/index.ts';
import { largeCheckpointWork } from './hub/checkpoint.ts';
import { fleetWork } from './hub/fleet.ts';
import { dashboardWorks } from './hub/index.ts';
import { importWorks } from './import/index.ts';
import { linkWorks } from './links/index.ts';
import { liveWorks } from './live/index.ts';
import { memoryWorks } from './memory/index.ts';
import { wordWorks } from './words/index.ts';

const startOurs = (job: Job): Contender =>
  startContender(process.execPath, fileURLToPath(new URL('ours/main.js', import.meta.url)), job);

async function measure(work: Work, laps: number): Promise<Row> {
  const { job, peers } = work;
  const folder = await mkdtemp(join(tmpdir(), 'runyard-bench-'));
  const sides: Contender[] = [];
  try {
    const inputs = 'dataset' in job ? await writePeerInputs(job, folder) : {};
    sides.push(startOurs(job));
    for (const peer of peers) {
      sides.push(
        'job' in peer
          ? startOurs(peer.job)
          : startContender(await pythonFor(peer.environment), peerFile(peer.script), {
              ...job,
              ...inputs,
              variant: peer.variant,
            }),
      );
    }
    console.error(`Measuring ${work.name}`);
    const timed = sides.map((): Lap[] => []);
    for (const side of sides) await side.lap(); // Warm-up
    for (let lap = 0; lap < laps; lap++) {
      for (const [index, side] of sides.entries()) timed[index]!.push(await side.lap());
    }
    return compare(work, timed[0]!, timed.slice(1));
  } finally {
    await Promise.all(sides.map((side) => side.stop()));
    await rm(folder, { recursive: true });
  }
}

const program = new Command('npm run bench --')
  .description('Measures Runyard beside its peers, and installs them on first need')
  .argument('[names...]', 'only the rows whose name contains one of these')
  .option('--json', 'print the rows as JSON')
  .option('--laps <n>', 'timed laps per side, after one to warm up', count, 5)
  .option('--threads <n>', 'threads for each side', count, Math.min(availableParallelism(), 8))
  .parse();
const options = program.opts<{ json?: boolean; laps: number; threads: number }>();

const rows: Row[] = [];
const scoreRows: ScoreRow[] = [];
for (const work of chooseRows(program, [
  ...works(options.threads),
  ...searchWorks(),
  ...distributedWorks(),
  ...embeddingWorks(),
  ...wordWorks(options.threads),
  ...importWorks(),
  ...heteroWorks(),
  ...linkWorks(),
  ...memoryWorks(options.threads),
  ...liveWorks(options.threads),
  ...dashboardWorks(),
  fleetWork(),
  largeCheckpointWork(),
])) {
  const missing = 'job' in work ? 'dataset' in work.job && missingDataset(work.job.dataset) : work.missing;
  if (missing) console.error(`Skipped ${work.name}: ${missing}.`);
  else if ('job' in work) rows.push(await measure(work, options.laps));
  else {
    console.error(`Measuring ${work.name}`);
    scoreRows.push(await work.measure());
  }
}
if (rows.length + scoreRows.length === 0) program.error('Nothing was measured.');

const HEADER = ['work', 'peer', 'our seconds', "peer's seconds", 'peak MB', 'ratio', 'target'];
const tables = [[HEADER, ...rows.map(toCells)], scoreTable(scoreRows)].filter((cells) => cells.length > 1);
const text = tables.map((cells) => table(cells).join('\n')).join('\n\n');
console.log(options.json ? JSON.stringify([...rows, ...scoreRows], null, 2) : text);
