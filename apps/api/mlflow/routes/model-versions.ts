/** A registered model's versions, and the aliases that point at them. */
import { z } from 'zod';
import { Key, RunyardError } from '#protocol';
import type { Store } from '#store';
import type { Caller } from '../caller.ts';
import { endpoint, type Endpoint } from '../endpoint.ts';
import { Description, Identifier, optional, tag, text } from '../fields.ts';
import { NewAlias, registeredName, RegistryTags, Stage, versionOfName } from '../registry-fields.ts';
import { search, searching } from '../search/search.ts';
import { parseOrdering } from '../search/syntax.ts';
import { findVersion, originOf, ownVersion, type VersionChoice } from '../versions.ts';
import { registrationOf, toModelVersion, VERSION_FIELDS } from '../views/registry.ts';

const ROOT = 'mlflow/model-versions';
const ALIAS = 'mlflow/registered-models/alias';

const NEWEST_FIRST = [parseOrdering('last_updated_timestamp DESC')];
const aliasOfName = { ...registeredName, alias: Identifier };

export function modelVersionEndpoints(store: Store): Endpoint[] {
  const { registry } = store.mlflow;
  const replyWith = async (caller: Caller, choice: VersionChoice): Promise<object> => ({
    model_version: (await findVersion(store, caller, choice)).view,
  });

  return [
    endpoint('post', `${ROOT}/create`, {
      role: 'write',
      input: {
        ...registeredName,
        source: text(2000).min(1),
        run_id: optional(Identifier),
        run_link: optional(text(2000)),
        description: Description.optional(),
        tags: RegistryTags,
      },
      async handle({ name, run_id, run_link, ...given }, { caller }) {
        await caller.registered(name, 'change');
        const { project, runId, ...origin } = await originOf(store, caller, given.source);
        const version = await registry.addVersion(name, {
          ...given,
          ...origin,
          project: project ?? caller.script?.project,
          runId: run_id ?? runId,
          runLink: run_link,
          registeredBy: caller.script?.taskId,
        });
        return { model_version: toModelVersion(name, version, []) };
      },
    }),
    endpoint('get', `${ROOT}/get`, {
      role: 'read',
      input: versionOfName,
      handle: (choice, { caller }) => replyWith(caller, choice),
    }),
    endpoint('get', `${ROOT}/get-download-uri`, {
      role: 'read',
      input: versionOfName,
      handle: async (choice, { caller }) => ({
        artifact_uri: (await findVersion(store, caller, choice)).doc.location,
      }),
    }),
    endpoint('get', `${ROOT}/search`, {
      role: 'read',
      input: searching,
      async handle({ order_by, ...query }, { caller }) {
        const seen = (await registry.all()).filter((doc) => caller.sees(doc));
        const registrations = await Promise.all(seen.map((doc) => registrationOf(store, caller, doc)));
        const versions = registrations.flatMap((each) => each.versions.map(({ view }) => view));
        const ordered = { ...query, order_by: order_by.length > 0 ? order_by : NEWEST_FIRST };
        const { items, next_page_token } = await search(VERSION_FIELDS, ordered, versions);
        return { model_versions: items, next_page_token };
      },
    }),
    endpoint('patch', `${ROOT}/update`, {
      role: 'write',
      input: { ...versionOfName, description: Description.optional() },
      async handle({ description, ...choice }, { caller }) {
        await registry.editVersion((await ownVersion(store, caller, choice)).doc, { description });
        return replyWith(caller, choice);
      },
    }),
    endpoint('post', `${ROOT}/transition-stage`, {
      role: 'write',
      input: { ...versionOfName, stage: Stage, archive_existing_versions: z.boolean().default(false) },
      async handle({ stage, archive_existing_versions: archive, ...choice }, { caller }) {
        if (archive && stage !== 'Staging' && stage !== 'Production') {
          const message = `archive_existing_versions is for Staging and Production, not for ${stage}. Leave it out.`;
          throw new RunyardError('invalid-request', message);
        }
        await registry.setStage((await ownVersion(store, caller, choice)).doc, stage, archive);
        return replyWith(caller, choice);
      },
    }),
    endpoint('delete', `${ROOT}/delete`, {
      role: 'write',
      notForScripts: true,
      input: versionOfName,
      async handle(choice, { caller }) {
        const { registered, doc } = await ownVersion(store, caller, choice);
        await registry.deleteVersion(registered, doc);
      },
    }),
    endpoint('post', `${ROOT}/set-tag`, {
      role: 'write',
      input: { ...versionOfName, ...tag },
      handle: async ({ key, value, ...choice }, { caller }) =>
        registry.editVersion((await ownVersion(store, caller, choice)).doc, { set: [{ key, value }] }),
    }),
    endpoint('delete', `${ROOT}/delete-tag`, {
      role: 'write',
      input: { ...versionOfName, key: Key },
      handle: async ({ key, ...choice }, { caller }) =>
        registry.editVersion((await ownVersion(store, caller, choice)).doc, { remove: key }),
    }),
    endpoint('post', ALIAS, {
      role: 'write',
      input: { ...versionOfName, alias: NewAlias },
      async handle({ alias, ...choice }, { caller }) {
        const { registered, doc } = await ownVersion(store, caller, choice);
        await registry.aliases.set(registered, alias, doc);
      },
    }),
    endpoint('get', ALIAS, {
      role: 'read',
      input: aliasOfName,
      handle: (choice, { caller }) => replyWith(caller, choice),
    }),
    endpoint('delete', ALIAS, {
      role: 'write',
      notForScripts: true,
      input: aliasOfName,
      handle: async ({ name, alias }, { caller }) =>
        registry.aliases.remove(await caller.registered(name, 'change'), alias),
    }),
  ];
}
