import { hasErrorCode, invalidSpec, type DatasetRecord, type DatasetReference } from '#protocol';
import type { Store } from '#store';

/** The stored version that a spec's `dataset` means now. */
export function resolveDataset(
  store: Store,
  project: string,
  reference: DatasetReference,
): Promise<DatasetRecord> {
  return store.datasets.get(project, reference).catch((error: unknown) => {
    // A record that a spec names and the store lacks is the spec's fault, not a wrong address.
    if (!hasErrorCode(error, 'not-found', 'invalid-request')) throw error;
    throw invalidSpec(typeof reference === 'string' ? error.message : `In dataset: ${error.message}`, [
      'dataset',
    ]);
  });
}
