import { Key } from '#protocol';
import type { RegisteredModelDoc, Store } from '#store';
import type { Caller } from '../caller.ts';
import { endpoint, type Endpoint } from '../endpoint.ts';
import { Description, repeated, tag } from '../fields.ts';
import { RegisteredName, registeredName, RegistryTags, Stage } from '../registry-fields.ts';
import { search, searching } from '../search/search.ts';
import { REGISTERED_FIELDS, registrationOf, toEntry, type RegisteredModel } from '../views/registry.ts';

const ROOT = 'mlflow/registered-models';

export function registeredModelEndpoints(store: Store): Endpoint[] {
  const { registry } = store.mlflow;
  const viewOf = async (caller: Caller, doc: RegisteredModelDoc): Promise<RegisteredModel> =>
    (await registrationOf(store, caller, doc)).model;
  const replyWith = async (caller: Caller, doc: Promise<RegisteredModelDoc>): Promise<object> => ({
    registered_model: await viewOf(caller, await doc),
  });

  return [
    endpoint('post', `${ROOT}/create`, {
      role: 'write',
      input: { ...registeredName, description: Description.optional(), tags: RegistryTags },
      handle: ({ name, ...given }, { caller }) =>
        replyWith(caller, registry.create(name, given, [...(caller.reach ?? [])])),
    }),
    endpoint('get', `${ROOT}/get`, {
      role: 'read',
      input: registeredName,
      handle: ({ name }, { caller }) => replyWith(caller, caller.registered(name, 'read')),
    }),
    endpoint('get', `${ROOT}/search`, {
      role: 'read',
      input: searching,
      async handle(query, { caller }) {
        const seen = (await registry.all()).filter((doc) => caller.sees(doc));
        const entries = seen.map((doc) => ({ ...toEntry(doc.name, doc), doc }));
        const { items, next_page_token } = await search<(typeof entries)[number]>(
          REGISTERED_FIELDS,
          query,
          entries,
        );
        return {
          registered_models: await Promise.all(items.map(({ doc }) => viewOf(caller, doc))),
          next_page_token,
        };
      },
    }),
    endpoint(['get', 'post'], `${ROOT}/get-latest-versions`, {
      role: 'read',
      input: { ...registeredName, stages: repeated(Stage, 10) },
      async handle({ name, stages }, { caller }) {
        const { latest_versions: latest } = await viewOf(caller, await caller.registered(name, 'read'));
        const wanted = new Set<string>(stages);
        return {
          model_versions: latest.filter(
            ({ current_stage }) => wanted.size === 0 || wanted.has(current_stage),
          ),
        };
      },
    }),
    endpoint('patch', `${ROOT}/update`, {
      role: 'write',
      input: { ...registeredName, description: Description.default('') },
      async handle({ name, description }, { caller }) {
        await caller.registered(name, 'change');
        return replyWith(caller, registry.edit(name, { description }));
      },
    }),
    endpoint('post', `${ROOT}/rename`, {
      role: 'write',
      notForScripts: true,
      input: { ...registeredName, new_name: RegisteredName },
      handle: async ({ name, new_name }, { caller }) =>
        replyWith(caller, registry.rename(await caller.registered(name, 'change'), new_name)),
    }),
    endpoint('delete', `${ROOT}/delete`, {
      role: 'write',
      notForScripts: true,
      input: registeredName,
      handle: async ({ name }, { caller }) => registry.delete(await caller.registered(name, 'change')),
    }),
    endpoint('post', `${ROOT}/set-tag`, {
      role: 'write',
      input: { ...registeredName, ...tag },
      async handle({ name, key, value }, { caller }) {
        await caller.registered(name, 'change');
        await registry.edit(name, { set: [{ key, value }] });
      },
    }),
    endpoint('delete', `${ROOT}/delete-tag`, {
      role: 'write',
      notForScripts: true,
      input: { ...registeredName, key: Key },
      async handle({ name, key }, { caller }) {
        await caller.registered(name, 'change');
        await registry.edit(name, { remove: key });
      },
    }),
  ];
}
