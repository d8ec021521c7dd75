/** A graph with wide dense features, written as a user's folder without ever being in memory. */
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { encodeNpy } from '#data';

export interface GraphSize {
  nodes: number;
  width: number;
  /** In each of the split's three parts. */
  labelled: number;
}

const CLASSES = 4;
const EDGES_PER_NODE = 4;
const NOISE_VALUES = 1 << 20;
const ROWS_PER_BLOCK = 1024;
const PARTS = ['train', 'val', 'test'];

/** Marsaglia's xorshift, from 0 up to 1. */
function fractions(): () => number {
  let state = 2_463_534_242;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

/** A node's class is its id's remainder, and raises an eighth of its features, so a misread row costs accuracy. */
function* featureBytes({ nodes, width }: GraphSize, random: () => number): Generator<Uint8Array> {
  yield encodeNpy(new Float32Array(), [nodes, width])[0]!;
  const noise = Float32Array.from({ length: NOISE_VALUES + width }, random);
  const band = Math.ceil(width / 8);
  for (let first = 0; first < nodes; first += ROWS_PER_BLOCK) {
    const count = Math.min(ROWS_PER_BLOCK, nodes - first);
    const block = new Float32Array(count * width);
    for (let row = 0; row < count; row++) {
      const from = Math.floor(random() * NOISE_VALUES);
      block.set(noise.subarray(from, from + width), row * width);
      const start = row * width + ((first + row) % CLASSES) * band;
      for (let i = start; i < start + band; i++) block[i]! += 0.25;
    }
    yield new Uint8Array(block.buffer);
  }
}

function* linesOf(header: string, count: number, line: (i: number) => string): Generator<string> {
  yield `${header}\n`;
  for (let first = 0; first < count; first += ROWS_PER_BLOCK) {
    const length = Math.min(ROWS_PER_BLOCK, count - first);
    yield Array.from({ length }, (_, i) => `${line(first + i)}\n`).join('');
  }
}

export async function writeWideGraph(folder: string, size: GraphSize): Promise<void> {
  const { nodes, labelled } = size;
  const random = fractions();
  // The last rows have the labels, so the score depends on the far end of the file.
  const partOf = (node: number): string => PARTS[Math.floor((nodes - 1 - node) / labelled)] ?? 'none';
  // Low ids are popular, as some nodes are in most graphs.
  const popular = (): number => Math.floor(nodes * random() ** 2);
  await mkdir(folder, { recursive: true });
  await writeFile(join(folder, 'features.npy'), featureBytes(size, random));
  await writeFile(
    join(folder, 'nodes.csv'),
    linesOf('id,label,split', nodes, (node) => `${node},${node % CLASSES},${partOf(node)}`),
  );
  await writeFile(
    join(folder, 'edges.csv'),
    linesOf('src,dst', nodes * EDGES_PER_NODE, (edge) => `${edge % nodes},${popular()}`),
  );
}
