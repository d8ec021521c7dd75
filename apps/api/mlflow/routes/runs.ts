import { z } from 'zod';
import { Key, quote, RunyardError, type RunEnd } from '#protocol';
import { RUN_NAME_TAG, type Store, type Text } from '#store';
import { endpoint, type Endpoint } from '../endpoint.ts';
import { Identifier, isInView, Milliseconds, Name, optional, repeated, runId } from '../fields.ts';
import { TagList, text, ViewType } from '../fields.ts';
import { pageOf, paging, search, searching, valueIn } from '../search/search.ts';
import { RUN_FIELDS, toRun, type Run } from '../views/run.ts';

const ROOT = 'mlflow/runs';

const ENDINGS = {
  SCHEDULED: 'running',
  RUNNING: 'running',
  FINISHED: 'succeeded',
  FAILED: 'failed',
  KILLED: 'cancelled',
} as const;
const Status = z.enum(Object.keys(ENDINGS) as (keyof typeof ENDINGS)[]);

function withName(tags: Text[], name: string | undefined): Text[] {
  if (name === undefined) return tags;
  const tagged = valueIn(tags, RUN_NAME_TAG) || name;
  if (tagged === name) return [...tags, { key: RUN_NAME_TAG, value: name }];
  const message = `run_name is ${quote(name)}, but the tag ${RUN_NAME_TAG} is ${quote(tagged)}. Give only one.`;
  throw new RunyardError('invalid-request', message);
}

export const runEndpoints = ({ mlflow: { runs, series }, tracking }: Store): Endpoint[] => [
  endpoint('post', `${ROOT}/create`, {
    role: 'write',
    input: {
      experiment_id: Identifier.default('0'),
      user_id: text(256).default(''),
      run_name: optional(Name),
      start_time: Milliseconds.optional(),
      tags: TagList,
    },
    async handle({ experiment_id, user_id, run_name, start_time, tags }, { caller }) {
      const run = { userId: user_id, startedAt: start_time, tags: withName(tags, run_name) };
      if (caller.script) return { run: toRun(await runs.startUnder(caller.script, run)) };
      return { run: toRun(await runs.start((await caller.activeExperiment(experiment_id))._id, run)) };
    },
  }),
  endpoint('get', `${ROOT}/get`, {
    role: 'read',
    input: runId,
    handle: async (id, { caller }) => ({ run: toRun(await caller.run(id)) }),
  }),
  endpoint('post', `${ROOT}/update`, {
    role: 'write',
    input: {
      ...runId,
      status: Status.optional(),
      end_time: Milliseconds.optional(),
      run_name: optional(Name),
    },
    async handle({ status, end_time, run_name, ...id }, { caller }) {
      const task = await caller.ownRun(id);
      if (run_name !== undefined) await runs.tag(task, { set: withName([], run_name) });
      // Under a runner, the exit code alone decides how a task ends.
      if (task.kind === 'tracked' && (status || end_time !== undefined)) {
        const ending = status ? ENDINGS[status] : (task.status as RunEnd['status']);
        const finishedAt = end_time === undefined ? task.finishedAt : new Date(end_time);
        await tracking.end(task.project, task._id, { status: ending, finishedAt: finishedAt?.toISOString() });
      }
      return { run_info: toRun(await caller.run(id)).info };
    },
  }),
  ...(['delete', 'restore'] as const).map((action) =>
    endpoint('post', `${ROOT}/${action}`, {
      role: 'write',
      notForScripts: true,
      input: runId,
      handle: async (id, { caller }) => runs.setDeleted(await caller.run(id), action === 'delete'),
    }),
  ),
  endpoint('post', `${ROOT}/search`, {
    role: 'read',
    input: { ...searching, experiment_ids: repeated(Identifier, 10_000), run_view_type: ViewType },
    async handle(query, { caller }) {
      const projects = await caller.projects(query.experiment_ids);
      const fields = [...query.filter, ...query.order_by];
      const needsDatasets = fields.some(({ kind }) => kind === 'datasets');
      async function* outlines(): AsyncGenerator<Run> {
        for await (const task of runs.outlines(
          projects,
          fields.map(({ key }) => key),
          needsDatasets,
        )) {
          const run = toRun(task);
          if (isInView(query.run_view_type, run.info.lifecycle_stage)) yield run;
        }
      }
      const { items, next_page_token } = await search(RUN_FIELDS, query, outlines());
      const ids = items.map(({ info }) => info.run_id);
      const whole = new Map((await runs.some(ids)).map((task) => [task._id, toRun(task)]));
      return { runs: ids.flatMap((id) => whole.get(id) ?? []), next_page_token };
    },
  }),
  endpoint('get', 'mlflow/metrics/get-history', {
    role: 'read',
    input: { ...runId, ...paging, metric_key: Key },
    async handle(query, { caller }) {
      const history = await series.history(await caller.run(query), query.metric_key);
      const { items, next_page_token } = pageOf(history, query, Infinity);
      return { metrics: items, next_page_token };
    },
  }),
];
