/** The folder in which one attempt at a script lives. */
import { constants } from 'node:fs';
import { cp, mkdir, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type Claim, type FileRef, filesOfModel, type ProjectClient, stringifyJson } from '#client';
import { packageFolder } from '#local';
import type { DatasetCache } from '../dataset-cache.ts';
import { filesToFetch } from '../group/part.ts';
import { inScratch } from '../scratch.ts';
import type { Places } from './environment.ts';
import { unpackSnapshot } from './unpack.ts';

const SNAPSHOT = 'snapshot.zip';

const OF_A_WORKER = /^worker-[1-9]\d*\//;

/** Workers run the same program, so they would store their outputs under the same names. */
export function outputPrefix({ rank }: Claim): string {
  return rank > 0 ? `worker-${rank}/` : '';
}

interface Sources {
  project: ProjectClient;
  cache: DatasetCache;
  signal: AbortSignal;
}

async function furnish(root: string, claim: Claim, { project, cache, signal }: Sources): Promise<Places> {
  const { task, model, checkpoint } = claim;
  const places = {
    folder: join(root, 'work'),
    results: join(root, 'results.json'),
    outputs: join(root, 'outputs'),
    spool: join(root, 'spool'),
    model: model ? join(root, 'model') : undefined,
    checkpoint: checkpoint ? join(root, 'checkpoint') : undefined,
  };
  for (const folder of [
    places.folder,
    places.outputs,
    places.spool,
    places.model,
    join(root, 'node_modules'),
  ]) {
    if (folder) await mkdir(folder, { recursive: true });
  }
  // Node looks upwards from the script: it finds `runyard/…` here, and no stranger's package.json further up.
  await symlink(packageFolder(), join(root, 'node_modules', 'runyard'));
  await writeFile(join(root, 'package.json'), '{}');

  async function withCached(files: FileRef[], use: (folder: string) => Promise<void>): Promise<void> {
    if (files.length === 0) return;
    const cached = await cache.open({ files }, project, signal);
    await use(cached.folder).finally(cached.release);
  }
  const snapshot = task.script?.snapshot;
  await withCached(snapshot ? [{ name: SNAPSHOT, ...snapshot }] : [], (folder) =>
    unpackSnapshot(join(folder, SNAPSHOT), places.folder),
  );
  if (model && places.model) {
    await writeFile(join(places.model, 'model.json'), stringifyJson(model, 2));
    await withCached(filesOfModel(model), (folder) =>
      cp(folder, places.model!, { recursive: true, mode: constants.COPYFILE_FICLONE }),
    );
  }
  if (checkpoint && places.checkpoint) await project.blobs.download(checkpoint, places.checkpoint);
  const prefix = outputPrefix(claim);
  const earlier = task.files
    .filter(({ name }) => (prefix ? name.startsWith(prefix) : task.workers === 1 || !OF_A_WORKER.test(name)))
    .map((file) => ({ ...file, name: file.name.slice(prefix.length) }));
  await project.datasets.download({ files: earlier }, places.outputs);
  return places;
}

/** Lays out the claim's inputs for `work`, and removes them afterwards. */
export async function inWorkspace<Result>(
  claim: Claim,
  sources: Sources,
  work: (places: Places) => Promise<Result>,
): Promise<Result> {
  const { project, cache, signal } = sources;
  return inScratch(claim.task.id, signal, async (root) => {
    const places = await furnish(root, claim, sources);
    if (!claim.dataset) return work(places);
    const dataset = filesToFetch(claim);
    const { folder, release } = await cache.open(dataset, project, signal);
    try {
      return await work({ ...places, dataset: folder });
    } finally {
      release();
      // An untidy cache is no reason to lose the verdict.
      await cache.tidy(dataset, folder).catch(() => {});
    }
  });
}
