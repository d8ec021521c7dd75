/** A table with one row per event: two ends and a time, in time order. */
import { labelsFromTexts } from '../labels.ts';
import { isTable } from '../source.ts';
import { EDGE_OPTIONS, endsByPosition, namedEnds } from '../tables/edge-ends.ts';
import { collectIds } from '../tables/id-columns.ts';
import { columnsFor, holdsTimes, noteUnused, valuesOf } from '../tables/roles.ts';
import { titleOf } from '../tables/table.ts';
import { TEXT_OPTIONS, type Reader } from './reader.ts';

export const timedEvents: Reader = {
  form: 'a table of timed events',
  async read({ files: all, options }) {
    const files = all.filter(isTable);
    if (files.length !== 1) return undefined;
    const table = await files[0]!.table();
    const time = table.columns.slice(2).find(holdsTimes);
    const ends = time && (namedEnds(table, options) ?? endsByPosition(table, options));
    if (!ends || !time.numbers?.every((value, row, times) => row === 0 || value >= times[row - 1]!))
      return undefined;
    const { ids, rowCount, rows } = collectIds(table, ends, options);
    const [sources, targets] = rows as [Int32Array, Int32Array];
    const { name, place } = table;
    const notes = [
      `Read ${name}: events from ${titleOf(ends[0])} to ${titleOf(ends[1])} at ${titleOf(time)}.`,
    ];
    const [label] = columnsFor(table.columns, 'label');
    const labels = label && labelsFromTexts(valuesOf(label), { name, place, notes, unlabelled: undefined });
    noteUnused(table, [...ends, time, label], notes);
    const eventLabels = labels &&
      labels.classes.length > 1 &&
      !labels.values.includes(-1) && {
        ...labels,
        events: sources.map((_, event) => event),
        nodes: sources,
      };
    const times = new Float64Array(time.numbers);
    return {
      dataset: {
        kind: 'events',
        ids,
        rowCount,
        splits: [],
        sources,
        targets,
        times,
        dated: false,
        ...(eventLabels && { eventLabels }),
      },
      files,
      options: [...TEXT_OPTIONS, ...EDGE_OPTIONS],
      notes,
    };
  },
};
