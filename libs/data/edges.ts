import type { Edges, Labels } from './dataset.ts';

export function selectLabels({ classes, values }: Labels, rows: Int32Array): Labels {
  return { classes, values: rows.map((row) => values[row]!) };
}

/** Edge i of the result is edge `ids[i]`. */
export function selectEdges({ sources, targets, weights, edgeLabels }: Edges, ids: Int32Array): Edges {
  return {
    sources: ids.map((id) => sources[id]!),
    targets: ids.map((id) => targets[id]!),
    ...(weights && { weights: Float32Array.from(ids, (id) => weights[id]!) }),
    ...(edgeLabels && { edgeLabels: selectLabels(edgeLabels, ids) }),
  };
}
