import { hasErrorCode, invalidSpec, isPlainObject, quote, type Params } from '#protocol';
import type { Store } from '#store';

/** A spec's `params`, over the defaults of the stored architecture that it names, if it names one. */
export async function withArchitecture(
  store: Store,
  project: string,
  name: string | undefined,
  params: Params = {},
): Promise<Params> {
  if (name === undefined) return params;
  const { definition } = await store.architectures.get(project, name).catch((error: unknown) => {
    throw hasErrorCode(error, 'not-found') ? invalidSpec(error.message, ['architecture']) : error;
  });
  if (isPlainObject(definition.params)) return { ...definition.params, ...params };
  throw invalidSpec(
    `Architecture ${quote(name)} has no params for a recipe. Store it with a definition such as {"params":{"model":"gcn","hidden":64}}.`,
    ['architecture'],
  );
}
