import { z } from 'zod';
import { Key, Label } from '#protocol';
import type { Store } from '#store';
import { endpoint, type Endpoint } from '../endpoint.ts';
import { Identifier, ModelId, optional, ParamList, repeated, TagList, text } from '../fields.ts';
import { Filter, paging, search } from '../search/search.ts';
import { parseOrdering } from '../search/syntax.ts';
import { isAmong, loggedModelFields, toLoggedModel, type LoggedModel } from '../views/logged-model.ts';

const ROOT = 'mlflow/logged-models';
const MODEL = `${ROOT}/:model_id`;

const modelId = { model_id: ModelId };
const dataset = { dataset_name: optional(text(500)), dataset_digest: optional(text(64)) };

const Ordering = z
  .object({ field_name: text(1000), ascending: z.boolean().default(true), ...dataset })
  .transform(({ field_name: name, ...rest }) => ({
    // A metric's key comes unquoted here, whatever it holds.
    ...(name.startsWith('metrics.')
      ? { kind: 'metrics' as const, key: name.slice('metrics.'.length) }
      : parseOrdering(name)),
    ...rest,
  }));

export const loggedModelEndpoints = ({ mlflow: { models } }: Store): Endpoint[] => [
  endpoint('post', ROOT, {
    role: 'write',
    input: {
      experiment_id: Identifier,
      name: optional(Label),
      model_type: optional(text(500)),
      source_run_id: optional(Identifier),
      params: ParamList,
      tags: TagList,
    },
    async handle({ experiment_id, name = 'model', model_type, source_run_id, params, tags }, { caller }) {
      const madeBy = source_run_id
        ? (await caller.writableRun({ run_id: source_run_id })).writer
        : caller.script;
      const project = madeBy?.project ?? (await caller.activeExperiment(experiment_id))._id;
      return {
        model: toLoggedModel(
          await models.create(project, { name, modelType: model_type, params, tags }, madeBy),
        ),
      };
    },
  }),
  endpoint('post', `${ROOT}/search`, {
    role: 'read',
    input: {
      ...paging,
      experiment_ids: repeated(Identifier, 10_000),
      filter: Filter,
      datasets: repeated(z.object(dataset), 100),
      order_by: repeated(Ordering, 20),
    },
    async handle(query, { caller }) {
      const projects = await caller.projects(query.experiment_ids);
      async function* candidates(): AsyncGenerator<LoggedModel> {
        for await (const doc of models.inProjects(projects)) {
          const model = toLoggedModel(doc);
          if (query.datasets.length === 0 || model.data.metrics.some((each) => isAmong(each, query.datasets)))
            yield model;
        }
      }
      const { items, next_page_token } = await search(loggedModelFields(query.datasets), query, candidates());
      return { models: items, next_page_token };
    },
  }),
  endpoint('get', MODEL, {
    role: 'read',
    input: { ...modelId, allow_deleted: z.stringbool().default(false) },
    handle: async ({ model_id, allow_deleted }, { caller }) => ({
      model: toLoggedModel(await caller.model(model_id, { orDeleted: allow_deleted })),
    }),
  }),
  endpoint('patch', MODEL, {
    role: 'write',
    input: {
      ...modelId,
      status: z.enum(['LOGGED_MODEL_PENDING', 'LOGGED_MODEL_READY', 'LOGGED_MODEL_UPLOAD_FAILED']),
    },
    handle: async ({ model_id, status }, { caller }) => ({
      model: toLoggedModel(await models.setStatus((await caller.ownModel(model_id))._id, status)),
    }),
  }),
  endpoint('delete', MODEL, {
    role: 'write',
    notForScripts: true,
    input: modelId,
    handle: async ({ model_id }, { caller }) => models.delete((await caller.ownModel(model_id))._id),
  }),
  endpoint('post', `${MODEL}/params`, {
    role: 'write',
    input: { ...modelId, params: ParamList },
    handle: async ({ model_id, params }, { caller }) =>
      models.addParams((await caller.ownModel(model_id))._id, params),
  }),
  endpoint('patch', `${MODEL}/tags`, {
    role: 'write',
    input: { ...modelId, tags: TagList },
    handle: async ({ model_id, tags }, { caller }) => ({
      model: toLoggedModel(await models.tag((await caller.ownModel(model_id))._id, { set: tags })),
    }),
  }),
  endpoint('delete', `${MODEL}/tags/*key`, {
    role: 'write',
    input: {
      ...modelId,
      key: z
        .array(z.string())
        .transform((segments) => segments.join('/'))
        .pipe(Key),
    },
    async handle({ model_id, key }, { caller }) {
      await models.tag((await caller.ownModel(model_id))._id, { remove: key });
    },
  }),
];
