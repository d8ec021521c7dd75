import { dysat } from './dysat.ts';
import { evolveGcnH, evolveGcnO } from './evolvegcn.ts';
import { gcrn } from './gcrn.ts';
import { tgcn } from './tgcn.ts';

export { type SnapshotEncoder, SnapshotNetwork } from './snapshot-model.ts';

/** Models of a sequence of snapshots. */
export const snapshotModels = { 'evolvegcn-o': evolveGcnO, 'evolvegcn-h': evolveGcnH, dysat, gcrn, tgcn };
