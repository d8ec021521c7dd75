/** What the workers do in the tests of libs/graph/distributed. */
import { setTimeout as sleep } from 'node:timers/promises';
import {
  DistributedFeatures,
  FeatureTable,
  Ownership,
  ProcessGroup,
  RowCache,
  type WorkerGroup,
} from '#graph';
import { Linear, manualSeed, scope, type Tensor, tensor, withArena } from '#tensor';
import { fit, type FitParams } from '#train';

const OWNERS = Int32Array.of(0, 1, 1, 0, 1);
const ints = (...values: number[]): Tensor => tensor(Int32Array.from(values));

/** Node n's row is [10n, 10n + 1]. */
function withRows<T>(place: WorkerGroup, work: (ownership: Ownership, own: Tensor) => T): T {
  return scope(() => {
    const ownership = new Ownership(new ProcessGroup(place), tensor(OWNERS));
    const result = work(
      ownership,
      ownership.nodes
        .cast('float32')
        .mul(10)
        .unsqueeze(1)
        .add(tensor([0, 1])),
    );
    ownership.group.barrier();
    return result;
  });
}

export const fetchRows = (place: WorkerGroup, wanted: number[]): unknown =>
  withRows(place, (ownership, own) => {
    const rows = ownership.request(ints(...wanted)).fetch(own.requiresGrad_());
    rows.sum().backward();
    return { rows: rows.toArray(), grad: own.grad()!.select(1, 0).toArray() };
  });

/** Reads one node of the other worker, whose row changes after the first read. */
export const readCached = (place: WorkerGroup): unknown =>
  withRows(place, (ownership, own) => {
    const remote = ints(1 - place.rank);
    const cache = new RowCache(ownership, 1, [own]);
    const features = new DistributedFeatures(new FeatureTable(own), ownership, remote);
    const read = (): number => cache.read(remote, (rows) => [own.indexSelect(0, rows)])[0]!.toArray()[0]!;
    const first = read();
    own.fill_(-1);
    const cached = read();
    cache.forget(remote);
    return {
      first,
      cached,
      fresh: read(),
      features: (features.gather(ints(1 - place.rank, 4)) as Tensor).select(1, 0).toArray(),
    };
  });

/** Rank 1 leaves, or stays and says nothing, while rank 0 sums. */
export function loseAPeer(place: WorkerGroup, how: 'leaves' | 'is silent'): Promise<void> {
  return withArena(async (arena) => {
    const group = arena.run(() => new ProcessGroup(place, { timeoutSeconds: how === 'leaves' ? 600 : 3 }));
    group.barrier();
    if (place.rank === 0) scope(() => void group.sum_(tensor([1])));
    else if (how === 'is silent') await sleep(4000);
  });
}

/** The gradient that one step of `fit` leaves, on a least-squares problem with these examples. */
export function gradientOf(place: WorkerGroup | undefined, examples: number[]): Promise<number[]> {
  return withArena(async (arena) => {
    const group = place && arena.run(() => new ProcessGroup(place));
    manualSeed(place?.rank ?? 0);
    const network = arena.run(() => new Linear(2, 1));
    const loss = (): Tensor => {
      const x = tensor(examples).unsqueeze(1);
      return network
        .forward(x.add(tensor([0, 1])))
        .sub(x.pow(2))
        .pow(2)
        .mean();
    };
    const params = {
      epochs: 1,
      patience: 1,
      lr: 0.1,
      weight_decay: 0,
      momentum: 0,
      optimizer: 'sgd',
      seed: 0,
      monitor: 'val_loss',
    };
    await fit(
      {
        network,
        group,
        batches: () => [{ size: examples.length, loss }],
        validate: async () => ({ val_loss: 0 }),
      },
      params as FitParams,
      {
        resumeFrom: undefined,
        signal: new AbortController().signal,
        log() {},
        print() {},
        async saveCheckpoint() {},
      },
    );
    return scope(() => network.parameters().flatMap((parameter) => parameter.grad()!.toArray()));
  });
}
