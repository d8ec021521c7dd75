/** Cora, CiteSeer and PubMed as Yang et al. (2016) published them: ind.NAME.x and its kin, which are pickles. */
import { type Edges, type Features, SPLIT_CODES } from '../dataset.ts';
import { counted, DataError } from '../errors.ts';
import { featuresFromEntries } from '../features.ts';
import { numbersOf } from '../formats/npy.ts';
import { describePickle, type Pickled, UnreadablePickle } from '../formats/pickle.ts';
import { pickledArray, pickledCsr, pickledLists } from '../formats/pickled-arrays.ts';
import type { Entries } from '../formats/scipy.ts';
import { checkLimit, LIMITS } from '../limits.ts';
import { listFiles, type SourceFile } from '../source.ts';
import { readDelimited } from '../tables/delimited.ts';
import { indicesIn } from '../tables/plain-numbers.ts';
import type { Reader } from './reader.ts';

const GRAPH_FILE = /^ind\..+\.graph$/;
/** The public split validates on this many nodes after the training ones. */
const VALIDATION_NODES = 500;

async function unpickle<Result>(
  file: SourceFile,
  read: (pickled: Pickled, name: string) => Result,
): Promise<Result> {
  try {
    return read(describePickle(await file.bytes()), file.name);
  } catch (error) {
    if (!(error instanceof UnreadablePickle)) throw error;
    throw new DataError(
      `${file.name} holds ${error.message}, so it is not Planetoid's. Pickles are never run. Download it again.`,
    );
  }
}

function classesOf(pickled: Pickled, name: string): Int32Array {
  const array = pickledArray(pickled, name);
  const [[height = 0, width = 0], flags] = [array.shape, numbersOf(array)];
  checkLimit('rows', height, name);
  checkLimit('classes', width, name);
  return new Int32Array(height).map((_, row) => flags.subarray(row * width, (row + 1) * width).indexOf(1));
}

/** Row i of `tested` describes the node `testNodes[i]`. */
function joinFeatures(known: Entries, tested: Entries, testNodes: Int32Array, height: number): Features {
  return featuresFromEntries({
    ...known,
    height,
    rows: Int32Array.from([...known.rows, ...tested.rows.map((row) => testNodes[row]!)]),
    columns: Int32Array.from([...known.columns, ...tested.columns]),
    values: Float32Array.from([...known.values, ...tested.values]),
  });
}

function distinctEdges(lists: readonly [number, number[]][]): Edges {
  const pairs = lists.flatMap(([node, list]) =>
    [...new Set(list)].filter((other) => other !== node).map((other) => [node, other] as const),
  );
  return {
    sources: Int32Array.from(pairs, ([source]) => source),
    targets: Int32Array.from(pairs, ([, target]) => target),
  };
}

export const planetoid: Reader = {
  form: "Planetoid's ind.* files",
  async read({ files: all, options }) {
    const graphs = all.filter(({ name }) => GRAPH_FILE.test(name) && (options.edgesFile ?? name) === name);
    if (graphs.length === 0) return undefined;
    if (graphs.length > 1)
      throw new DataError(
        `The folder has several graphs: ${listFiles(graphs)}. Choose one with --edges-file.`,
      );
    const stem = graphs[0]!.name.replace(/graph$/, '');
    const part = (suffix: string): SourceFile => {
      const file = all.find(({ name }) => name === stem + suffix);
      if (file) return file;
      throw new DataError(`The folder lacks ${stem}${suffix}. Download all eight of Planetoid's files.`);
    };
    const testNodes = indicesIn(
      await readDelimited(part('test.index'), { header: 'no' }),
      0,
      LIMITS.rows.most,
    );
    const [known, tested] = [
      await unpickle(part('allx'), pickledCsr),
      await unpickle(part('tx'), pickledCsr),
    ];
    const [trained, knownClasses, testClasses] = [
      await unpickle(part('y'), classesOf),
      await unpickle(part('ally'), classesOf),
      await unpickle(part('ty'), classesOf),
    ];
    const edges = distinctEdges(await unpickle(part('graph'), pickledLists));
    const rowCount = testNodes.reduce((most, node) => Math.max(most, node + 1), known.height);
    const agree =
      known.width === tested.width &&
      known.height === knownClasses.length &&
      [tested.height, testClasses.length, new Set(testNodes).size].every(
        (count) => count === testNodes.length,
      ) &&
      testNodes.every((node) => node >= known.height) &&
      [edges.sources, edges.targets].every((ends) => ends.every((node) => node < rowCount));
    if (!agree)
      throw new DataError(
        `The files ${stem}* disagree on the numbers of nodes or features. Download them again.`,
      );

    const values = new Int32Array(rowCount).fill(-1);
    values.set(knownClasses);
    const split = new Uint8Array(rowCount).fill(SPLIT_CODES.train, 0, trained.length);
    split.fill(SPLIT_CODES.val, trained.length, Math.min(trained.length + VALIDATION_NODES, known.height));
    testNodes.forEach((node, i) => ([values[node], split[node]] = [testClasses[i]!, SPLIT_CODES.test]));
    const classes = Array.from(
      { length: values.reduce((most, label) => Math.max(most, label + 1), 0) },
      (_, label) => String(label),
    );
    const notes = [
      `Read ${stem}* with the public split. Repeated edges and self-loops are left out, as is usual for these sets.`,
    ];
    const blank = rowCount - known.height - testNodes.length;
    if (blank > 0) notes.push(`The files describe all but ${counted(blank, 'node')}, whose features are 0.`);
    const features = joinFeatures(known, tested, testNodes, rowCount);
    return {
      dataset: {
        kind: 'graph',
        rowCount,
        ids: 'row-numbers',
        features,
        labels: { classes, values },
        splits: [split],
        ...edges,
      },
      files: all.filter(({ name }) => name.startsWith(stem)),
      options: ['edgesFile'],
      notes,
    };
  },
};
