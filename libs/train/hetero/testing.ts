import { type HeteroDataset, heteroDataset } from '#data';
import { communities } from '../testing/index.ts';

/**
 * Papers of three classes, whose features hint at the class. A paper's authors and subject, which have no features,
 * belong to its class. The labelled type is not the first, and the last author and all venues have no edge.
 */
export function library(papers = 120): HeteroDataset {
  const { features, labels, splits, ids } = communities(papers);
  const each = (count: number, value: (index: number) => number): Int32Array =>
    new Int32Array(count).map((_, index) => value(index));
  const unlabelled = { ids: 'row-numbers', splits: [] } as const;
  return heteroDataset(
    [
      { name: 'author', rowCount: 31, ...unlabelled },
      { name: 'paper', rowCount: papers, ids, features, labels, splits },
      { name: 'subject', rowCount: 6, ...unlabelled },
      { name: 'venue', rowCount: 2, ...unlabelled },
    ],
    [
      {
        source: 'author',
        name: 'writes',
        target: 'paper',
        sources: each(2 * papers, (edge) => ((edge % papers) % 3) + 3 * (((edge * edge) % 97) % 10)),
        targets: each(2 * papers, (edge) => edge % papers),
      },
      {
        source: 'paper',
        name: 'about',
        target: 'subject',
        sources: each(papers, (paper) => paper),
        targets: each(papers, (paper) => paper % 6),
      },
    ],
  );
}
