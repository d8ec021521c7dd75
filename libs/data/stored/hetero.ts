/** A type's files are named by its position, since its name is the user's and may not suit a file. */
import { z } from 'zod';
import type { HeteroDataset } from '../dataset.ts';
import { heteroDataset } from '../hetero.ts';
import type { StoredFolder } from './folder.ts';
import {
  EdgesEntry,
  FeaturesEntry,
  openEdges,
  openFeatures,
  openRows,
  RowsEntry,
  writeEdges,
  writeFeatures,
  writeRows,
} from './parts.ts';
import type { StoredWriter } from './writer.ts';

const name = z.string();

export const HeteroEntry = z.object({
  kind: z.literal('hetero'),
  nodeTypes: z.array(RowsEntry.extend({ name })).min(1),
  edgeTypes: z.array(
    EdgesEntry.extend({ source: name, name, target: name, features: FeaturesEntry.optional() }),
  ),
});
type HeteroEntry = z.infer<typeof HeteroEntry>;

export function writeHetero(out: StoredWriter, { kind, nodeTypes, edgeTypes }: HeteroDataset): HeteroEntry {
  return {
    kind,
    nodeTypes: nodeTypes.map((type, i) => ({
      name: type.name,
      ...writeRows(out.within(`nodes${i}_`), type),
    })),
    edgeTypes: edgeTypes.map((type, i) => {
      const own = out.within(`edges${i}_`);
      return {
        source: type.source,
        name: type.name,
        target: type.target,
        ...writeEdges(own, [type]),
        features: type.features && writeFeatures(own, type.features, type.sources.length),
      };
    }),
  };
}

export async function openHetero(stored: StoredFolder, entry: HeteroEntry): Promise<HeteroDataset> {
  const nodeTypes = entry.nodeTypes.map(async (type, i) => ({
    name: type.name,
    ...(await openRows(stored.within(`nodes${i}_`), type)),
  }));
  const edgeTypes = entry.edgeTypes.map(async (type, i) => {
    const own = stored.within(`edges${i}_`);
    return {
      source: type.source,
      name: type.name,
      target: type.target,
      ...(await openEdges(own, type)),
      ...(type.features && { features: await openFeatures(own, type.features, type.edges) }),
    };
  });
  return heteroDataset(...(await Promise.all([Promise.all(nodeTypes), Promise.all(edgeTypes)])));
}
