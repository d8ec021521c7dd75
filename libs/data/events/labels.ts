/** Labels of events: from a column of their table, or from a table of (node, time, label). */
import type { EventDataset, EventLabels, Labels } from '../dataset.ts';
import type { DateOrder } from '../dates.ts';
import { counted, DataError, quote } from '../errors.ts';
import { groupBy } from '../grouping.ts';
import { listIds } from '../ids.ts';
import { labelsFromTexts } from '../labels.ts';
import type { CheckedOptions } from '../options.ts';
import { withClock } from '../tables/event-columns.ts';
import { lookUpIds } from '../tables/id-columns.ts';
import { plainName, suggestsRole, type Role } from '../tables/names.ts';
import { listColumns, noteUnused, valuesOf } from '../tables/roles.ts';
import { titleOf, type Column, type Table } from '../tables/table.ts';
import { readTimes } from '../tables/time-values.ts';
import { idsRepeat, type EventNodes } from './nodes.ts';

/** In time order. */
type Events = EventNodes & Pick<EventDataset, 'times' | 'dated'> & { dateOrder?: DateOrder };

/** A class per row of the table. Undefined if there is nothing to tell apart. */
export function readClasses(
  table: Table,
  column: Column,
  options: CheckedOptions,
  notes: string[],
): Labels | undefined {
  const name = `${table.name}, ${titleOf(column)}`;
  const labels = labelsFromTexts(valuesOf(column), {
    name,
    place: table.place,
    unlabelled: options.unlabelled,
    notes,
  });
  if (labels?.classes.length !== 1) return labels;
  notes.push(`Every label in ${name} is ${quote(labels.classes[0]!)}, so the events have no labels.`);
  return undefined;
}

/** Keeps the labels that have a class and an event, in the order of their events. */
function keepPlaced({ classes, values }: Labels, events: Int32Array, nodes: Int32Array): EventLabels {
  const kept = events
    .map((_, label) => label)
    .filter((label) => values[label]! >= 0 && events[label]! >= 0)
    .sort((a, b) => events[a]! - events[b]! || a - b);
  const pick = (from: Int32Array): Int32Array => kept.map((label) => from[label]!);
  return { classes, events: pick(events), nodes: pick(nodes), values: pick(values) };
}

/** `labels` has a class per event, which describes the event's source. */
export function labelSources(labels: Labels, sources: Int32Array): EventLabels {
  return keepPlaced(
    labels,
    sources.map((_, event) => event),
    sources,
  );
}

function findLabelColumns(table: Table): [node: Column, time: Column, label: Column] {
  const columns = table.columns.filter(
    ({ name }) => !table.hasHeader || (name !== '' && !suggestsRole(name, 'index')),
  );
  const find = (...roles: Role[]): Column | undefined =>
    roles.map((role) => columns.find(({ name }) => suggestsRole(name, role))).find(Boolean);
  const named = [find('id', 'source'), find('time'), find('label', 'category')];
  // The columns without a known name take the open roles in order.
  const others = columns.filter((column) => !named.includes(column));
  const open = named.filter((column) => !column).length;
  if (open === 0 || open === others.length)
    return named.map((column) => column ?? others.shift()!) as [Column, Column, Column];
  throw new DataError(
    `${table.name} has ${listColumns(table.columns)}, but labels of events need a node, a time and a label. ` +
      `Name its columns node, time and label, or pass --labels-file none.`,
  );
}

/** Where an id may be a user's or an item's, it is the user's unless the column is named for items. */
function lookUpNodes(column: Column, events: Events, options: CheckedOptions): Int32Array {
  if (!idsRepeat(events)) return lookUpIds(column, events, options);
  const [start, end] = /^(i|item|itemid)$/.test(plainName(column.name))
    ? [events.firstItem!, events.rowCount]
    : [0, events.firstItem!];
  const side = { ids: listIds(events).slice(start, end), rowCount: end - start };
  return lookUpIds(column, side, options).map((row) => (row < 0 ? row : row + start));
}

/** For each node, its first event at or after the time beside it, or -1. */
function firstEventsFrom(
  nodes: Int32Array,
  from: Float64Array,
  { rowCount, sources, targets, times }: Events,
): Int32Array {
  // Event e has the places 2e and 2e + 1, so each node's places are in time order.
  const ends = new Int32Array(2 * times.length).map(
    (_, place) => (place % 2 ? targets : sources)[place >> 1]!,
  );
  const { offsets, items: places } = groupBy(ends, rowCount);
  return nodes.map((node, label) => {
    if (node < 0) return -1;
    let [low, high] = [offsets[node]!, offsets[node + 1]!];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (times[places[middle]! >> 1]! < from[label]!) low = middle + 1;
      else high = middle;
    }
    return low < offsets[node + 1]! ? places[low]! >> 1 : -1;
  });
}

export function readLabelTable(
  table: Table,
  events: Events,
  options: CheckedOptions,
  notes: string[],
): EventLabels | undefined {
  const [node, time, label] = findLabelColumns(table);
  const timeColumns = withClock(table, time);
  notes.push(
    ...table.notes,
    `Read ${table.name}: labels from ${titleOf(label)}, each for the first event of the node in ${titleOf(node)} ` +
      `at or after the time in ${titleOf(time)}.`,
  );
  noteUnused(table, [node, time, timeColumns.clock, label], notes);
  const labels = readClasses(table, label, options, notes);
  if (!labels) return undefined;
  const times = readTimes(table, timeColumns, options, events.dateOrder);
  if (times.dated !== events.dated) {
    const [own, other] = times.dated ? ['dates', 'numbers'] : ['numbers', 'dates'];
    throw new DataError(
      `The times in ${table.name} are ${own}, but those of the events are ${other}. Write both alike.`,
    );
  }
  const nodes = lookUpNodes(node, events, options);
  const placed = keepPlaced(labels, firstEventsFrom(nodes, times.values, events), nodes);
  if (placed.values.length === 0) {
    throw new DataError(
      `No label in ${table.name} has an event of its node at or after its time. Check that both files use the ` +
        `same ids and times, or pass --labels-file none.`,
    );
  }
  const dropped = labels.values.filter((value) => value >= 0).length - placed.values.length;
  const unknown = nodes.filter((row, i) => row < 0 && labels.values[i]! >= 0).length;
  if (dropped > 0) {
    notes.push(
      `Dropped ${counted(dropped, 'label')} of ${table.name} for having no event at or after the time` +
        `${unknown > 0 ? `, ${counted(unknown, 'of them', 'of them')} on nodes that are in no event` : ''}.`,
    );
  }
  return placed;
}
