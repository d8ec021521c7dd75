import type { Sandbox } from './sandbox.ts';

const CLASSES = ['red', 'green', 'blue'];
const SPLITS = ['train', 'train', 'train', 'val', 'test'];

/** Ids that a spreadsheet, a CSV reader or a terminal could take for something else. */
export const AWKWARD_IDS = ['=1+1', 'Tribeč, 模型', '007', 'esc\u001b[31m'];

/** Three communities whose features overlap, so that models learn them but differ in their scores. */
export function writeGraph(sandbox: Sandbox, nodeCount = 150) {
  let state = 1;
  const random = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
  const nodes = Array.from({ length: nodeCount }, (_, i) => ({
    id: AWKWARD_IDS[i] ?? `paper-${i}`,
    label: CLASSES[i % 3]!,
    split: SPLITS[i % SPLITS.length]!,
    features: CLASSES.map((_name, k) => ((k === i % 3 ? 0.7 : 0) + random()).toFixed(3)),
  }));
  const peerOf = (i: number) => nodes[Math.floor((random() * nodeCount) / 3) * 3 + (i % 3)]!;
  const edges = nodes.flatMap(({ id }, i) => [0, 1, 2].map(() => `"${id}","${peerOf(i).id}"`));
  const rows = nodes.map(
    ({ id, label, split, features }) => `"${id}",${label},${split},${features.join(',')}`,
  );
  sandbox.write('graph/nodes.csv', ['id,label,split,a,b,c', ...rows, ''].join('\n'));
  sandbox.write('graph/edges.csv', ['source,target', ...edges, ''].join('\n'));
  return nodes;
}

export const ADD_GRAPH = ['dataset', 'add', 'graph', 'graph', '--project', 'lab'];

/** A task on that graph. It never stops early, so its length is known. */
export function graphSpec({ params = {}, ...rest }: { params?: object; [key: string]: unknown } = {}) {
  return {
    project: 'lab',
    recipe: 'node-classification',
    dataset: 'graph',
    params: { model: 'graphsage', hidden: 8, epochs: 10, patience: 10_000, ...params },
    ...rest,
  };
}

/** A fraction of a second when free, and most of a minute under the probe's brake. */
export const LONG = { epochs: 150 };

const EVENTS_START = Date.UTC(2024, 0, 1);

/** An event a minute, in which each of 20 users mostly writes to the next. Even users are "calm" and send a low tone. */
export function writeEvents(sandbox: Sandbox, count = 600) {
  let state = 1;
  const random = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
  const users = Array.from({ length: 20 }, (_, i) => AWKWARD_IDS[i] ?? `user-${i}`);
  const rows = Array.from({ length: count }, (_, minute) => {
    const from = Math.floor(random() * users.length);
    const to = (from + (random() < 0.9 ? 1 : 2)) % users.length;
    const time = new Date(EVENTS_START + minute * 60_000).toISOString();
    return `"${users[from]}","${users[to]}",${time},${from % 2 ? 'busy' : 'calm'},${(from % 2) * 2 - 1}`;
  });
  sandbox.write('events.csv', ['source,target,time,label,tone', ...rows, ''].join('\n'));
  return users;
}
