import { Key, quote, RunyardError } from '#protocol';
import { experimentIdOf, type ProjectDoc, type Store } from '#store';
import type { Caller } from '../caller.ts';
import { endpoint, type Endpoint } from '../endpoint.ts';
import { Identifier, isInView, Name, tag, TagList, ViewType } from '../fields.ts';
import { search, searching } from '../search/search.ts';
import { EXPERIMENT_FIELDS, toExperiment, type Experiment } from '../views/experiment.ts';

const ROOT = 'mlflow/experiments';
const experimentId = { experiment_id: Identifier };

/** A client refuses to log to a deleted experiment, but a task that was submitted to its project must. */
function shownTo({ script }: Caller, project: ProjectDoc): Experiment {
  return { ...toExperiment(project), ...(script && { lifecycle_stage: 'active' }) };
}

export const experimentEndpoints = ({ mlflow: { experiments } }: Store): Endpoint[] => [
  endpoint('post', `${ROOT}/create`, {
    role: 'write',
    input: { name: Name, tags: TagList },
    async handle({ name, tags }, { caller }) {
      caller.mustReachAll(`create the experiment ${quote(name)}`);
      const project = caller.script?.project ?? (await experiments.create(name, tags))._id;
      return { experiment_id: experimentIdOf(project) };
    },
  }),
  endpoint('get', `${ROOT}/get`, {
    role: 'read',
    input: experimentId,
    handle: async ({ experiment_id }, { caller }) => ({
      experiment: shownTo(caller, await caller.experiment(experiment_id)),
    }),
  }),
  endpoint('get', `${ROOT}/get-by-name`, {
    role: 'read',
    input: { experiment_name: Name },
    async handle({ experiment_name: name }, { caller }) {
      const project = await (caller.script
        ? experiments.ofProject(caller.script.project)
        : experiments.named(name));
      if (project && caller.reaches(project._id)) return { experiment: shownTo(caller, project) };
      throw new RunyardError(
        'not-found',
        `There is no experiment ${quote(name)}. Create it with set_experiment.`,
      );
    },
  }),
  endpoint(['get', 'post'], `${ROOT}/search`, {
    role: 'read',
    input: { ...searching, view_type: ViewType },
    async handle(query, { caller }) {
      const projects = caller.script
        ? [await experiments.ofProject(caller.script.project)]
        : await experiments.all();
      const shown = projects
        .filter(({ _id }) => caller.reaches(_id))
        .map((project) => shownTo(caller, project))
        .filter(({ lifecycle_stage }) => isInView(query.view_type, lifecycle_stage));
      const { items, next_page_token } = await search(EXPERIMENT_FIELDS, query, shown);
      return { experiments: items, next_page_token };
    },
  }),
  endpoint('post', `${ROOT}/update`, {
    role: 'write',
    notForScripts: true,
    input: { ...experimentId, new_name: Name },
    async handle({ experiment_id, new_name }, { caller }) {
      // Whoever logged to that name later would log into this token's project.
      caller.mustReachAll('rename an experiment');
      await experiments.rename((await caller.activeExperiment(experiment_id))._id, new_name);
    },
  }),
  ...(['delete', 'restore'] as const).map((action) =>
    endpoint('post', `${ROOT}/${action}`, {
      role: 'write',
      notForScripts: true,
      input: experimentId,
      async handle({ experiment_id }, { caller }) {
        const { _id, mlflow } = await caller.experiment(experiment_id);
        const deleted = action === 'delete';
        if (deleted !== (mlflow?.deleted ?? false)) return experiments.setDeleted(_id, deleted);
        const state = deleted ? 'deleted already' : 'not deleted';
        throw new RunyardError(
          'not-found',
          `Experiment ${experiment_id} is ${state}: there is nothing to ${action}.`,
        );
      },
    }),
  ),
  endpoint('post', `${ROOT}/set-experiment-tag`, {
    role: 'write',
    input: { ...experimentId, ...tag },
    handle: async ({ experiment_id, key, value }, { caller }) =>
      experiments.tag((await caller.activeExperiment(experiment_id))._id, { set: [{ key, value }] }),
  }),
  endpoint('post', `${ROOT}/delete-experiment-tag`, {
    role: 'write',
    notForScripts: true,
    input: { ...experimentId, key: Key },
    handle: async ({ experiment_id, key }, { caller }) =>
      experiments.tag((await caller.activeExperiment(experiment_id))._id, { remove: key }),
  }),
];
