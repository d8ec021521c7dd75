/** What a model remembered at the end of its best epoch's training events. Validation and test go on from it. */
import { createHash } from 'node:crypto';
import type { Events } from '#graph';
import type { EventModel, EventStream } from '#models';
import { arange, inGroups, scope, type StateDict, type Tensor } from '#tensor';

/** Weights changed while it was gathered, so no replay gives it again. Empty for a model without weights. */
export function leftMemory(network: EventModel): StateDict {
  const weights = network.weights();
  const learns = network.parameters().length > 0;
  return new Map([...network.stateDict()].filter(([name]) => learns && !weights.has(name)));
}

const CHUNK_VALUES = 1 << 20;

/**
 * Equal for two streams only if the memory that training left on one holds for the other. Features are read as the
 * model reads them, so a partitioned stream gives what the whole does.
 */
export function fingerprintOf(stream: EventStream, training: Events): string {
  const hash = createHash('sha256').update(String(stream.nodeCount));
  const addRows = (ids: Tensor, width: number, rowsOf: (ids: Tensor) => Tensor): void => {
    for (const chunk of inGroups(ids, Math.ceil(CHUNK_VALUES / Math.max(width, 1))))
      scope(() => void hash.update(rowsOf(chunk).toTypedArray('float32')));
  };
  scope(() => {
    hash.update(training.times.toTypedArray('float64'));
    for (const column of [training.ids, training.sources, training.targets])
      hash.update(column.toTypedArray('int32'));
    addRows(training.ids, stream.eventWidth, (ids) => stream.eventFeatures(ids));
    addRows(arange(stream.nodeCount), stream.nodeWidth, (nodes) => stream.nodeFeatures(nodes));
  });
  return hash.digest('hex');
}
