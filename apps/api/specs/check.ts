/** Every check that submitting a spec makes, with nothing stored. */
import { hasErrorCode, invalidSpec, isSweep, rangeNames } from '#protocol';
import type { Spec, SpecCheck, TrainSpec } from '#protocol';
import { expectedTrials } from '#search';
import type { NewTask, Store } from '#store';
import type { Catalog } from './model-fit.ts';
import { resolveSweep, resolveTask } from './resolve.ts';

export async function checkSpec(catalog: Catalog, project: string, parse: () => Spec): Promise<SpecCheck> {
  let spec: Spec | undefined;
  try {
    spec = parse();
    return { problems: [], tasks: await countTasks(catalog, project, spec) };
  } catch (error) {
    if (!hasErrorCode(error, 'invalid-spec', 'invalid-request')) throw error;
    const problems = error.faults.map(({ path, message }) => ({
      path: asWritten(path, spec as TrainSpec),
      message,
    }));
    // A misspelt model is found once for each of a sweep's parameters.
    return {
      problems: [...new Map(problems.map((each) => [JSON.stringify(each), each])).values()],
      tasks: null,
    };
  }
}

/** Null if time alone decides. */
async function countTasks(catalog: Catalog, project: string, spec: Spec): Promise<number | null> {
  if (!isSweep(spec)) {
    await requireSnapshot(catalog.store, await resolveTask(catalog, project, spec));
    return 1;
  }
  const sweep = await resolveSweep(catalog, project, spec);
  catalog.store.sweeps.check(sweep);
  await requireSnapshot(catalog.store, sweep);
  return expectedTrials(sweep) || null;
}

/** Only reads: the check that a write makes would end the uploader's hold on the blob. */
async function requireSnapshot({ blobs }: Store, { project, script }: NewTask): Promise<void> {
  if (!script?.snapshot) return;
  const { sha256, size } = script.snapshot;
  const stored = await blobs.open(project, sha256).catch((error: unknown) => {
    if (!hasErrorCode(error, 'not-found', 'damaged-blob')) throw error;
    throw invalidSpec(`Blob ${sha256} is not in the project. Upload it first.`, ['snapshot']);
  });
  if (stored.size !== size)
    throw invalidSpec(`Blob ${sha256} has ${stored.size} bytes, not ${size}.`, ['snapshot']);
}

/** A parameter's fault belongs where the spec gives that parameter: fixed, as a range, or in the space. */
function asWritten(path: string[], spec: TrainSpec | undefined): string[] {
  const depth = path[0] === 'params' ? 1 : path[0] === 'search' && path[1] === 'space' ? 2 : undefined;
  const name = depth && path[depth];
  if (!name) return path;
  if (Object.hasOwn(spec?.search?.space ?? {}, name)) return ['search', 'space', name];
  if (rangeNames(spec?.params).includes(name))
    return ['params', `${name}_${path.at(-1) === 'max' ? 'max' : 'min'}`];
  return path.slice(0, depth + 1);
}
