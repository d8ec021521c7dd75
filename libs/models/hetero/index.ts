import { han } from './han.ts';
import { rgcn } from './rgcn.ts';
import { typedGraphsage } from './typed-sage.ts';

export { HanLayer } from './han.ts';
export { RgcnLayer } from './rgcn.ts';
export {
  type RowsByType,
  type TypedLayer,
  TypedNetwork,
  type TypedSizes,
  type WholeGraphNetwork,
} from './typed-network.ts';
export { TypedSageLayer } from './typed-sage.ts';

/** Models that pass messages along each edge type, and so give every node type a vector. */
export const typedModels = { graphsage: typedGraphsage, rgcn };

/** Models of one node type, whose neighbours are those that its metapaths reach. */
export const metapathModels = { han };
