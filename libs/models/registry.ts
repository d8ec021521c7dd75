import { gat } from './gat.ts';
import { gcn } from './gcn.ts';
import { graphsage } from './graphsage.ts';
import { mlp } from './mlp.ts';

/** Models of a static graph's nodes, by the names that a spec uses. */
export const graphModels = { graphsage, gcn, gat };

/** Models of independent rows. */
export const rowModels = { mlp };
