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
}

/** What must be equal for two scores to be comparable. */
export interface Basis {
  dataset: DatasetVersion | null;
  protocol: Params;
}

type Run = Pick<ModelDoc, 'recipe' | 'dataset' | 'inputModelId' | 'params' | 'tags'> &
  Partial<Pick<ModelDoc, 'architectureJson' | 'architectureName'> & Pick<TaskDoc, 'script'>> & {
    standing?: Standing;
  };

/** Work it out again whenever `params` or `dataset` change. `task` is the one that makes a new model. */
export function standingOf(run: Run, task?: Pick<TaskDoc, 'script'>): Standing {
  const params = fromEntries(run.params);
  const protocol = fromEntries(
    run.tags
      .filter(({ key }) => key.startsWith(PROTOCOL_TAG))
      .map((tag) => ({ ...tag, key: tag.key.slice(PROTOCOL_TAG.length) })),
  );
  // Another split has other validation rows.
  if (params.split_index) protocol.split_index = params.split_index;
  const basis = canonicalJson({ dataset: run.dataset, protocol } satisfies Basis);
  const command = (task ?? run).script?.command ?? run.standing?.command;
  const seeds = SEED_PARAMS.flatMap((key) => params[key] ?? []);
  if (seeds.length === 0) return { basis, command };

  // A recipe's architecture follows from its parameters.
  const architecture = run.recipe ? null : [run.architectureName, JSON.parse(run.architectureJson ?? '{}')];
  const settings = canonicalJson([basis, run.recipe, command, run.inputModelId, architecture, params]);
  const unseeded = JSON.stringify(JSON.parse(settings), (key, value: unknown) =>
    SEED_PARAMS.includes(key) ? undefined : value,
  );
  const configuration = createHash('sha256').update(unseeded).digest('base64url').slice(0, 22);
  return { basis, command, configuration, seed: seeds.join() };
}
