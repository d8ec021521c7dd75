/** A Matrix Market file: a graph if it is square, and otherwise links from its rows to its columns. */
import type { Rows } from '../dataset.ts';
import { readMatrixMarket } from '../formats/matrix-market.ts';
import { bipartite } from '../hetero.ts';
import { isArray, isTable, type SourceFile, wordsOf } from '../source.ts';
import { NONE } from '../tables/roles.ts';
import { readFeatureFile } from './feature-file.ts';
import { edgesFromEntries } from './npz-archive.ts';
import type { Reader } from './reader.ts';

const numberedFromOne = (rowCount: number): Rows => ({
  rowCount,
  ids: Array.from({ length: rowCount }, (_, row) => String(row + 1)),
  splits: [],
});

const holdsFeatures = (file: SourceFile): boolean =>
  isArray(file) && wordsOf(file).some((word) => /^(x|feat(ure)?s?|attrs?)$/.test(word));

/** SuiteSparse packs NAME.mtx with extras such as NAME_coord.mtx and NAME_nodename.txt. */
const isExtraOf = (matrix: SourceFile, { name }: SourceFile): boolean =>
  name.startsWith(matrix.name.replace(/\.mtx$/, '_')) && /\.(mtx|txt)$/.test(name);

export const matrixMarket: Reader = {
  form: 'a Matrix Market file',
  async read({ files: all, options }) {
    const data = all.filter((file) => isTable(file) || isArray(file));
    const features = data.length > 1 ? data.find(holdsFeatures) : undefined;
    const rest = data.filter((each) => each !== features);
    const file = rest.find(
      (each) => each.format === 'mtx' && rest.every((other) => other === each || isExtraOf(each, other)),
    );
    if (!file) return undefined;
    const matrix = await readMatrixMarket(file);
    const notes = [`Read ${file.name}: an edge from each entry's row to its column, with ids from 1.`];
    if (matrix.isMirrored)
      notes.push('The file lists half of a symmetric matrix, so each edge is stored in both directions.');
    const edges = edgesFromEntries(matrix, notes);
    const rows = numberedFromOne(matrix.height);
    const files = [file];
    if (features && options.featuresFile !== NONE) {
      rows.features = await readFeatureFile(features, { ...rows, name: file.name }, options, notes);
      files.push(features);
    }
    const dataset =
      matrix.height === matrix.width && options.idSpaces !== 'two'
        ? ({ kind: 'graph', ...rows, ...edges } as const)
        : bipartite({ ...rows, name: 'row' }, { ...numberedFromOne(matrix.width), name: 'column' }, edges);
    return { dataset, files, options: ['idSpaces', 'featuresFile'], notes };
  },
};
