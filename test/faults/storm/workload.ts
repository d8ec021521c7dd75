import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { FileRef, ProjectClient } from '#client';
import { graphSpec } from '../../e2e/harness/data.ts';
import type { Cluster } from './cluster.ts';

export const STEPS = 3;
const EPOCHS = 16;
const TRAINING_SEEDS = 2;
/** Every twelfth task trains. */
const TRAINING_SHARE = 12;
/** Every fourth is a script that uses the client. The rest leave their outputs to the runner. */
const CLIENT_SHARE = 4;
const PLAIN_SCRIPT = `mark=$(cat /proc/sys/kernel/random/uuid); sleep 0.2; echo $mark > "$RUNYARD_OUTPUTS/output.bin"
printf '{"mark": "%s"}' $mark > "$RUNYARD_RESULTS"`;
/** A storm would use up the default in some unlucky task. */
const PATIENT = { max_attempts: 100 };

const trainingSpec = (params: object, rest = {}) =>
  graphSpec({ params: { epochs: EPOCHS, dropout: 0.5, ...params }, ...PATIENT, ...rest });

/** The same trainings as the storm's, by seed, done while all is calm. */
export async function trainUndisturbed(project: ProjectClient) {
  const seeds = Array.from({ length: TRAINING_SEEDS }, (_, seed) => seed);
  const created = await Promise.all(seeds.map((seed) => project.tasks.create(trainingSpec({ seed }))));
  return Promise.all(created.map(({ id }) => project.tasks.waitFor(id)));
}

/** Gives a function for each submission, which resolves with the ids that the hub acknowledged. */
export async function submissions({ sandbox, client }: Cluster, count: number) {
  const project = client.project('lab');
  const ledger = sandbox.write('ledger', '');
  const source = sandbox.write('script/steps.mjs', readFileSync(new URL('step-script.mjs', import.meta.url)));
  const script = { script: 'steps.mjs', params: { steps: STEPS, ledger }, ...PATIENT };

  const scriptFor = (index: number) =>
    index % CLIENT_SHARE === 1 ? script : { script: PLAIN_SCRIPT, ...PATIENT };

  const acknowledged = { tasks: [] as string[], sweeps: [] as string[] };
  const search = { algorithm: 'grid', space: { seed: { values: [0, 1] } } };
  const sweep = async () =>
    acknowledged.sweeps.push((await project.sweeps.create(trainingSpec({}, { search }))).id);
  const singles = Array.from({ length: count - TRAINING_SEEDS }, (_, index) => async () => {
    const spec =
      index % TRAINING_SHARE
        ? scriptFor(index)
        : trainingSpec({ seed: (index / TRAINING_SHARE) % TRAINING_SEEDS });
    acknowledged.tasks.push((await project.submit(spec, dirname(source))).id);
  });
  const acknowledgedSteps = (): { id: string; from: number; step: number }[] =>
    readFileSync(ledger, 'utf8')
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line));
  return { unsent: singles.toSpliced(singles.length / 4, 0, sweep), acknowledged, acknowledgedSteps };
}

/** A tracked run that writes without a pause, so that every fault finds a write that was just acknowledged. */
export async function keepWriting(project: ProjectClient, stop: AbortSignal) {
  const { id } = await project.tasks.track({ name: 'writer' });
  const writer = project.attempt(id);
  const written = { id, points: 0, lines: 0, files: [] as FileRef[] };
  const repeat = async (pauseMs: number, write: () => Promise<unknown>) => {
    while (!stop.aborted) await Promise.all([write(), sleep(pauseMs)]);
  };
  await Promise.all([
    repeat(60, async () => {
      await writer.logMetrics([{ key: 'count', step: written.points, value: written.points / 2 }]);
      written.points++;
    }),
    repeat(200, async () => {
      await writer.appendLogs([{ text: `line ${written.lines}` }]);
      written.lines++;
    }),
    // Two chunks each, so that a fault can fall between them.
    repeat(1000, async () =>
      written.files.push(await writer.saveFile(`${written.files.length}.bin`, randomBytes(1_100_000))),
    ),
  ]);
  await project.attempt(id).addResults({ points: written.points });
  return written;
}
