import { createHash } from 'node:crypto';
import { PROTOCOL_TAG, SEED_PARAMS, type DatasetVersion, type Params } from '#protocol';
import type { ModelDoc, TaskDoc } from '../documents.ts';
import { canonicalJson, fromEntries } from '../entries.ts';

/** What ranking needs of a model or a succeeded task, stored so that indexes can find its repeats and rivals. */
export interface Standing {
  /** A `Basis` as JSON. */
  basis: string;
  /** Equal among runs that differ only in their seed. A run with no seed is nobody's repeat, and has none. */
  configuration?: string;
  seed?: string;
  /** Of the script that made it. */
  command?: string[];
  /** The keys that a script's spec gave, if a seed is among them. What the script adds, such as a path, is no setting. */
  given?: string[];
}

/** What must be equal for two scores to be comparable. */
export interface Basis {
  dataset: DatasetVersion | null;
  protocol: Params;
}

/** Matches the text of every basis with a dataset of that name, as one range of an index. */
export function basesOn(dataset: string): { $gt: string; $lt: string } {
  const start = `{"dataset":{"name":${JSON.stringify(dataset)}`;
  return { $gt: start, $lt: `${start}~` };
}

type Maker = Pick<TaskDoc, 'script' | 'params' | 'addedParams'>;

type Run = Pick<ModelDoc, 'recipe' | 'dataset' | 'inputModelId' | 'params' | 'tags'> &
  Partial<Pick<ModelDoc, 'architectureJson' | 'architectureName'> & Maker> & {
    standing?: Standing;
  };

function scriptOf({
  script,
  params,
  addedParams,
}: Partial<Maker>): Pick<Standing, 'command' | 'given'> | undefined {
  if (!script || !params) return undefined;
  const given = params.map(({ key }) => key).filter((key) => !addedParams?.includes(key));
  return {
    command: script.command,
    given: given.some((key) => SEED_PARAMS.includes(key)) ? given : undefined,
  };
}

/** Work it out again whenever `params` or `dataset` change. `task` is the one that makes a new model. */
export function standingOf(run: Run, task?: Maker): Standing {
  const params = fromEntries(run.params);
  const protocol = fromEntries(
    run.tags
      .filter(({ key }) => key.startsWith(PROTOCOL_TAG))
      .map((tag) => ({ ...tag, key: tag.key.slice(PROTOCOL_TAG.length) })),
  );
  // Another split, or another type of node, has other validation rows.
  if (params.split_index) protocol.split_index = params.split_index;
  if (params.node_type) protocol.node_type = params.node_type;
  const basis = canonicalJson({ dataset: run.dataset, protocol } satisfies Basis);
  const { command, given } = scriptOf(task ?? run) ?? run.standing ?? {};
  const seeds = SEED_PARAMS.flatMap((key) => params[key] ?? []);
  if (seeds.length === 0) return { basis, command };

  // A recipe's architecture follows from its parameters.
  const architecture = run.recipe ? null : [run.architectureName, JSON.parse(run.architectureJson ?? '{}')];
  const chosen = given ? fromEntries(run.params.filter(({ key }) => given.includes(key))) : params;
  const settings = canonicalJson([basis, run.recipe, command, run.inputModelId, architecture, chosen]);
  const unseeded = JSON.stringify(JSON.parse(settings), (key, value: unknown) =>
    SEED_PARAMS.includes(key) ? undefined : value,
  );
  const configuration = createHash('sha256').update(unseeded).digest('base64url').slice(0, 22);
  return { basis, command, given, configuration, seed: seeds.join() };
}
