/** A lone Matrix Market file: a graph if it is square, and otherwise links from its rows to its columns. */
import type { Rows } from '../dataset.ts';
import { readMatrixMarket } from '../formats/matrix-market.ts';
import { bipartite } from '../hetero.ts';
import { isArray, isTable } from '../source.ts';
import { edgesFromEntries } from './npz-archive.ts';
import type { Reader } from './reader.ts';

const numberedFromOne = (rowCount: number): Rows => ({
  rowCount,
  ids: Array.from({ length: rowCount }, (_, row) => String(row + 1)),
  splits: [],
});

export const matrixMarket: Reader = {
  form: 'a Matrix Market file',
  async read({ files: all, options }) {
    const files = all.filter((file) => isTable(file) || isArray(file));
    const [file] = files;
    if (files.length !== 1 || file?.format !== 'mtx') return undefined;
    const matrix = await readMatrixMarket(file);
    const notes = [`Read ${file.name}: an edge from each entry's row to its column, with ids from 1.`];
    if (matrix.isMirrored)
      notes.push('The file lists half of a symmetric matrix, so each edge is stored in both directions.');
    const edges = edgesFromEntries(matrix, notes);
    const rows = numberedFromOne(matrix.height);
    const dataset =
      matrix.height === matrix.width && options.idSpaces !== 'two'
        ? ({ kind: 'graph', ...rows, ...edges } as const)
        : bipartite({ ...rows, name: 'row' }, { ...numberedFromOne(matrix.width), name: 'column' }, edges);
    return { dataset, files, options: ['idSpaces'], notes };
  },
};
