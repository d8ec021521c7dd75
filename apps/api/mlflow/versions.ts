/** Finds model versions, and what a new one is made from. */
import { quote, RunyardError, suggest } from '#protocol';
import type { NewVersion, RegisteredModelDoc, Store } from '#store';
import { parseArtifactPath, tidy } from './artifact-paths.ts';
import type { Caller } from './caller.ts';
import { ARTIFACT_SCHEME } from './views/experiment.ts';
import { modelArtifactsOf } from './views/logged-model.ts';
import { registrationOf, type Registration } from './views/registry.ts';
import { runArtifactsOf } from './views/run.ts';

export type Found = Registration['versions'][number] & { registered: RegisteredModelDoc };
export type VersionChoice = { name: string } & ({ version: number } | { alias: string });

type Origin = Pick<NewVersion, 'location' | 'project' | 'modelId' | 'runId'>;

export async function findVersion(store: Store, caller: Caller, choice: VersionChoice): Promise<Found> {
  const registered = await caller.registered(choice.name, 'read');
  const { model, versions } = await registrationOf(store, caller, registered);
  const isLatest = 'alias' in choice && choice.alias.toLowerCase() === 'latest';
  const found = versions.findLast(({ doc, view }) =>
    'alias' in choice ? isLatest || view.aliases.includes(choice.alias) : doc.version === choice.version,
  );
  if (found) return { ...found, registered };
  const lack = `Registered model ${quote(choice.name)} has no`;
  if (!('alias' in choice) || isLatest)
    throw new RunyardError(
      'not-found',
      `${lack} such version. search_model_versions lists those that it has.`,
    );
  const hint = suggest(
    choice.alias,
    model.aliases.map(({ alias }) => alias),
  );
  // Not `not-found`: scripts catch the code that MLflow gives.
  throw new RunyardError('invalid-request', `${lack} alias ${quote(choice.alias)}. ${hint}`);
}

/** A script changes only the versions that it registered. */
export async function ownVersion(store: Store, caller: Caller, choice: VersionChoice): Promise<Found> {
  await caller.registered(choice.name, 'change');
  const found = await findVersion(store, caller, choice);
  if (found.doc.registeredBy !== caller.script?.taskId) caller.mustNotBeScript();
  return found;
}

/** A source that is not in Runyard is only remembered. The API never opens it. */
export async function originOf(store: Store, caller: Caller, source: string): Promise<Origin> {
  const [, scheme, rest = ''] = /^(models:\/|runs:\/|mlflow-artifacts:\/)(.*)$/s.exec(source) ?? [];
  if (!scheme) return { location: source };
  if (scheme === ARTIFACT_SCHEME) {
    const { owner, id, name } = parseArtifactPath(rest);
    return owner === 'model' ? modelOrigin(caller, id) : runOrigin(store, caller, id, name);
  }
  const [first = '', ...more] = tidy(rest).split('/');
  if (scheme === 'runs:/') return runOrigin(store, caller, first, more.join('/'));
  const at = first.lastIndexOf('@');
  if (more.length === 0 && at < 0) return modelOrigin(caller, first.replace(/^m-/, ''));
  const [name, selector] =
    more.length > 0 ? [first, more.join('/')] : [first.slice(0, at), first.slice(at + 1)];
  const choice =
    more.length > 0 && /^\d+$/.test(selector) ? { version: Number(selector) } : { alias: selector };
  const { location, project, modelId, runId } = (await findVersion(store, caller, { name, ...choice })).doc;
  return { location, project, modelId, runId };
}

async function modelOrigin(caller: Caller, id: string): Promise<Origin> {
  const model = await caller.model(id);
  return {
    location: modelArtifactsOf(model),
    project: model.project,
    modelId: id,
    runId: model.taskId ?? undefined,
  };
}

/** A folder of the run's artifacts, or else its logged model of that name. */
async function runOrigin({ mlflow }: Store, caller: Caller, runId: string, path: string): Promise<Origin> {
  const task = await caller.run({ run_id: runId });
  const isFolder = task.files.some(({ name }) => name.startsWith(`${path}/`));
  const model = isFolder ? undefined : await mlflow.models.newestOf(task, path);
  if (model) return modelOrigin(caller, model._id);
  return { location: `${runArtifactsOf(task)}/${path}`, project: task.project, runId };
}
