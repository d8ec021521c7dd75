import type { ModelVersionDoc, RegisteredModelDoc, Store, Text } from '#store';
import type { Caller } from '../caller.ts';
import { valueIn, type Vocabulary } from '../search/search.ts';
import type { Field } from '../search/syntax.ts';

/** Marks the entries of the registry that are prompts. Clients filter on it in every search. */
export const PROMPT_TAG = 'mlflow.prompt.is_prompt';

interface Entry {
  name: string;
  description: string;
  creation_timestamp: number;
  last_updated_timestamp: number;
  tags: Text[];
}

export interface ModelVersion extends Entry {
  version: string;
  current_stage: string;
  source: string;
  run_id: string;
  run_link: string;
  model_id?: string;
  status: 'READY';
  aliases: string[];
}

export interface RegisteredModel extends Entry {
  latest_versions: ModelVersion[];
  aliases: { alias: string; version: string }[];
}

export interface Registration {
  model: RegisteredModel;
  /** Oldest first. */
  versions: { doc: ModelVersionDoc; view: ModelVersion }[];
}

/** With the versions that the caller may see: those of its projects and of none. */
export async function registrationOf(
  { mlflow: { registry } }: Store,
  caller: Caller,
  registered: RegisteredModelDoc,
): Promise<Registration> {
  const docs = (await registry.versions(registered)).filter(
    ({ project }) => project === undefined || caller.reaches(project),
  );
  const aliases = await registry.aliases.list(registered, docs);
  const versions = docs.map((doc) => {
    const own = aliases.filter(({ version }) => version === doc.version).map(({ alias }) => alias);
    return { doc, view: toModelVersion(registered.name, doc, own) };
  });
  const model = {
    ...toEntry(registered.name, registered),
    latest_versions: [...new Map(versions.map(({ view }) => [view.current_stage, view])).values()],
    aliases: aliases.map(({ alias, version }) => ({ alias, version: String(version) })),
  };
  return { model, versions };
}

export function toEntry(name: string, doc: RegisteredModelDoc | ModelVersionDoc): Entry {
  const { description = '', tags, createdAt, updatedAt } = doc;
  return {
    name,
    description,
    tags,
    creation_timestamp: createdAt.getTime(),
    last_updated_timestamp: updatedAt.getTime(),
  };
}

export function toModelVersion(name: string, doc: ModelVersionDoc, aliases: string[]): ModelVersion {
  return {
    ...toEntry(name, doc),
    version: String(doc.version),
    current_stage: doc.stage,
    source: doc.source,
    run_id: doc.runId ?? '',
    run_link: doc.runLink ?? '',
    model_id: doc.modelId && `m-${doc.modelId}`,
    status: 'READY',
    aliases,
  };
}

export const REGISTERED_FIELDS: Vocabulary<Entry> = {
  attributes: {
    name: ['text', ({ name }) => name],
    creation_timestamp: ['number', ({ creation_timestamp }) => creation_timestamp],
    last_updated_timestamp: ['number', ({ last_updated_timestamp }) => last_updated_timestamp],
    timestamp: ['number', ({ last_updated_timestamp }) => last_updated_timestamp],
  },
  keyed: {
    tags:
      ({ key }: Field) =>
      ({ tags }) =>
        key === PROMPT_TAG ? 'false' : valueIn(tags, key),
  },
  lastOrder: ['name'],
};

export const VERSION_FIELDS: Vocabulary<ModelVersion> = {
  attributes: {
    ...REGISTERED_FIELDS.attributes,
    version_number: ['number', ({ version }) => Number(version)],
    run_id: ['text', ({ run_id }) => run_id],
    model_id: ['text', ({ model_id }) => model_id],
    source_path: ['text', ({ source }) => source],
  },
  keyed: REGISTERED_FIELDS.keyed,
  lastOrder: ['name', 'version_number DESC'],
};
