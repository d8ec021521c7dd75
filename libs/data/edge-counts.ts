import type { Edges, EdgeType, EventDataset, NodeType } from './dataset.ts';

interface EdgeCounts {
  selfLoops: number;
  duplicateEdges: number;
  /** Whether each edge is also listed in the other direction. */
  symmetric: boolean;
}

/** Needs one number per edge: each is filed under its lower end, as its higher end and a bit for its direction. */
export function countEdges({ sources, targets }: Edges, nodeCount: number): EdgeCounts {
  const next = new Int32Array(nodeCount + 1);
  for (let i = 0; i < sources.length; i++) next[Math.min(sources[i]!, targets[i]!) + 1]!++;
  for (let node = 0; node < nodeCount; node++) next[node + 1]! += next[node]!;
  const keys = new Int32Array(sources.length);
  for (let i = 0; i < sources.length; i++) {
    const source = sources[i]!;
    const target = targets[i]!;
    keys[next[Math.min(source, target)]!++] = 2 * Math.max(source, target) + Number(source > target);
  }
  const lastSeenAt = new Int32Array(2 * nodeCount).fill(-1);
  let [selfLoops, duplicateEdges, symmetric] = [0, 0, true];
  for (let node = 0, start = 0; node < nodeCount; start = next[node++]!) {
    for (let i = start; i < next[node]!; i++) {
      if (keys[i] === 2 * node) selfLoops++;
      if (lastSeenAt[keys[i]!] === node) duplicateEdges++;
      lastSeenAt[keys[i]!] = node;
    }
    for (let i = start; symmetric && i < next[node]!; i++)
      symmetric = keys[i] === 2 * node || lastSeenAt[keys[i]! ^ 1] === node;
  }
  return { selfLoops, duplicateEdges, symmetric };
}

type Repeats = Omit<EdgeCounts, 'symmetric'>;

export function countTypedEdges(type: EdgeType, nodeTypes: readonly NodeType[]): Repeats {
  const [sources, targets] = [type.source, type.target].map(
    (end) => nodeTypes.find(({ name }) => name === end)?.rowCount ?? 0,
  ) as [number, number];
  const { selfLoops, duplicateEdges } =
    type.source === type.target
      ? countEdges(type, sources)
      : countEdges({ ...type, targets: type.targets.map((target) => sources + target) }, sources + targets);
  return { selfLoops, duplicateEdges };
}

export function countEvents({ sources, targets, times, rowCount }: EventDataset): Repeats {
  let [selfLoops, duplicateEdges] = [0, 0];
  let room = new Float64Array(0);
  for (let i = 0; i < sources.length; i++) if (sources[i] === targets[i]) selfLoops++;
  for (let start = 0, end = 1; start < times.length; start = end++) {
    while (times[end] === times[start]) end++;
    if (end - start === 1) continue;
    if (room.length < end - start) room = new Float64Array(end - start);
    for (let i = start; i < end; i++) room[i - start] = sources[i]! * rowCount + targets[i]!;
    const pairs = room.subarray(0, end - start).sort();
    for (let i = 1; i < pairs.length; i++) if (pairs[i] === pairs[i - 1]) duplicateEdges++;
  }
  return { selfLoops, duplicateEdges };
}
