/** What a model remembered at the end of its best epoch's training events. Validation and test go on from it. */
import { createHash } from 'node:crypto';
import type { EventDataset } from '#data';
import type { Events } from '#graph';
import type { EventModel } from '#models';
import { scope, type StateDict } from '#tensor';

/** Weights changed while it was gathered, so no replay gives it again. Empty for a model without weights. */
export function leftMemory(network: EventModel): StateDict {
  const weights = network.weights();
  const learns = network.parameters().length > 0;
  return new Map([...network.stateDict()].filter(([name]) => learns && !weights.has(name)));
}

/** Equal for two datasets only if the memory that training left on one holds for the other. */
export function fingerprintOf(dataset: EventDataset, training: Events): string {
  const hash = createHash('sha256').update(String(dataset.rowCount));
  const { eventFeatures, features } = dataset;
  scope(() => {
    const ids = training.ids.toTypedArray('int32');
    hash.update(ids).update(training.times.toTypedArray('float64'));
    for (const ends of [training.sources, training.targets]) hash.update(ends.toTypedArray('int32'));
    if (eventFeatures) hash.update(eventFeatures.values.subarray(0, (ids.at(-1)! + 1) * eventFeatures.width));
  });
  if (features?.layout === 'sparse') hash.update(features.offsets).update(features.columns);
  if (features) hash.update(features.values);
  return hash.digest('hex');
}
