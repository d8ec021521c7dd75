import { cnn } from './cnn.ts';
import { gat } from './gat.ts';
import { gcn } from './gcn.ts';
import { graphsage } from './graphsage.ts';
import { metapath2vec } from './metapath2vec.ts';
import { mlp } from './mlp.ts';
import { skipgram } from './skipgram.ts';
import { dygformer } from './temporal/dygformer.ts';
import { dyrep } from './temporal/dyrep.ts';
import { edgebank } from './temporal/edgebank.ts';
import { graphmixer } from './temporal/graphmixer.ts';
import { jodie } from './temporal/jodie.ts';
import { nlbEdge, nlbNode } from './temporal/nlb.ts';
import { tgat } from './temporal/tgat.ts';
import { tgn } from './temporal/tgn.ts';
import { tiger } from './temporal/tiger.ts';

/** Models of a static graph's nodes, by the names that a spec uses. */
export const graphModels = { graphsage, gcn, gat };

/** Models of a stream of timed events. */
export const eventModels = {
  'nlb-edge': nlbEdge,
  'nlb-node': nlbNode,
  tgn,
  jodie,
  dyrep,
  tgat,
  tiger,
  graphmixer,
  dygformer,
  edgebank,
};

/** Models that are a vector for each node. */
export const embeddingModels = { metapath2vec };

/** Models that are a vector for each word. */
export const wordModels = { skipgram };

/** Models of independent rows. */
export const rowModels = { mlp, cnn };
