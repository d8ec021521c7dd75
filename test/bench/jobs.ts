/** What a side is told to do. The peers' Python programs read the same fields. */
import type { DatasetName } from './datasets.ts';

export interface GraphJob {
  kind: 'sampling' | 'graphsage-epoch';
  dataset: DatasetName;
  undirected: boolean;
  /** From the seeds outwards. */
  fanouts: number[];
  batchSize: number;
  hidden: number;
  dropout: number;
  lr: number;
  threads: number;
}

export interface TgnJob {
  kind: 'tgn-epoch';
  dataset: DatasetName;
  /** Random features per event. */
  features: number;
  /** Of memory, embeddings, attention and the time encoding. */
  width: number;
  /** The peers have `skip`. */
  layer: 'skip' | 'merge';
  neighbors: number;
  batchSize: number;
  lr: number;
  threads: number;
}

/** Takes in generated events, and finds the neighbours of both ends of each. */
export interface StreamJob {
  kind: 'stream-sampling';
  sampler: 'nlb' | 'recent' | 'uniform';
  /** Events taken in before the clock starts. */
  history: number;
  threads: number;
}

export type Job = GraphJob | TgnJob | StreamJob;

/** A program in peers/ that does the same job, or we ourselves doing another. */
type Peer = { name: string } & (
  { environment: 'dgl' | 'pyg'; script: string; variant?: string } | { job: Job }
);

export interface Work {
  name: string;
  job: Job;
  /** The fastest of these counts. */
  peers: Peer[];
  /** How many times as fast as the peer we mean to be, if we have an aim. */
  target: number | null;
}

const GRAPH = { fanouts: [15, 10, 5], batchSize: 1024, hidden: 256, dropout: 0.5, lr: 0.003 };
const TGN = { dataset: 'uci', width: 100, neighbors: 10, batchSize: 200, lr: 1e-4 } as const;

const dgl = (name: string, variant = 'graphbolt'): Peer => ({
  name,
  variant,
  environment: 'dgl',
  script: 'dgl_side.py',
});
const stream = (sampler: StreamJob['sampler'], history: number): StreamJob => ({
  kind: 'stream-sampling',
  sampler,
  history,
  threads: 1,
});

export function works(cores: number): Work[] {
  return [
    ...(['cnr-2000', 'slashdot'] as const).flatMap((dataset) =>
      [...new Set([1, cores])].map((threads): Work => ({
        name: `sampling ${dataset}, ${threads} thread${threads === 1 ? '' : 's'}`,
        job: { ...GRAPH, kind: 'sampling', dataset, undirected: false, threads },
        peers: [dgl('DGL GraphBolt')],
        target: 3,
      })),
    ),
    ...(['amazon-computers', 'tolokers'] as const).map((dataset): Work => ({
      name: `graphsage epoch ${dataset}`,
      job: { ...GRAPH, kind: 'graphsage-epoch', dataset, undirected: true, threads: cores },
      peers: [dgl('DGL GraphBolt'), dgl('DGL DataLoader', 'dataloader')],
      target: 1.3,
    })),
    ...(['skip', 'merge'] as const).flatMap((layer) =>
      [0, 172].map((features): Work => ({
        name: `tgn epoch uci, ${layer} layer, ${features} features`,
        job: { ...TGN, kind: 'tgn-epoch', layer, features, threads: cores },
        peers: [
          { name: 'PyG', environment: 'pyg', script: 'pyg_side.py' },
          { name: 'tgm-lib', environment: 'pyg', script: 'tgm_side.py' },
        ],
        // The merge layer does more than the peers', so its rows only inform.
        target: layer === 'skip' ? 3 : null,
      })),
    ),
    ...(['recent', 'uniform'] as const).map((sampler): Work => ({
      name: `nlb tables against ${sampler}`,
      job: stream('nlb', 1e7),
      peers: [{ name: `our ${sampler} sampler`, job: stream(sampler, 1e7) }],
      target: null,
    })),
    {
      name: 'nlb tables after 10M events',
      job: stream('nlb', 1e7),
      peers: [{ name: 'the same after 100,000', job: stream('nlb', 1e5) }],
      target: 0.8,
    },
  ];
}
