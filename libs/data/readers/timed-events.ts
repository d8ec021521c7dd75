/** A table with one row per event, alone or in a folder with features and labels. */
import type { EventDataset, Features } from '../dataset.ts';
import { DataError } from '../errors.ts';
import { readEventFeatures, readNodeFeatures } from '../events/feature-files.ts';
import { findEventFiles, findEventTable, type EventFiles } from '../events/files.ts';
import { labelSources, readClasses, readLabelTable } from '../events/labels.ts';
import { readEventNodes } from '../events/nodes.ts';
import { selectRows, toDense } from '../features.ts';
import { sortTogether } from '../grouping.ts';
import { checkLimit } from '../limits.ts';
import type { CheckedOptions, OptionName } from '../options.ts';
import { EDGE_OPTIONS } from '../tables/edge-ends.ts';
import type { EventColumns } from '../tables/event-columns.ts';
import { featuresFromColumns } from '../tables/feature-columns.ts';
import { plainName, suggestsRole } from '../tables/names.ts';
import { columnsFor, FreeColumns, listColumns, noteUnused, soleColumn } from '../tables/roles.ts';
import { guessFeatures } from '../tables/rows.ts';
import { titleOf, type Column, type Table } from '../tables/table.ts';
import { readTimes, type Times } from '../tables/time-values.ts';
import { TEXT_OPTIONS, type Reader } from './reader.ts';

export const EVENT_OPTIONS = [
  ...TEXT_OPTIONS,
  ...EDGE_OPTIONS,
  'timeColumn',
  'dateOrder',
  'idSpaces',
  'idColumn',
  'labelColumn',
  'featureColumns',
  'ignoreColumns',
  'unlabelled',
  'decimal',
  'edgesFile',
  'nodesFile',
  'featuresFile',
  'eventFeaturesFile',
  'labelsFile',
] as const satisfies OptionName[];
const EVENT_ID = /^(idx|eidx?|edge(id|idx)|eventid)$/;

type Companions = Partial<Omit<EventFiles, 'events'>>;

interface Roles extends EventColumns {
  /** The events' own numbers, which only a file of features needs. */
  id: Column | undefined;
  label: Column | undefined;
  features: Column[];
}

function assignRoles(table: Table, columns: EventColumns, files: Companions, options: CheckedOptions): Roles {
  const free = new FreeColumns(table, options);
  free.take([...columns.ends, columns.time, columns.clock]);
  free.given('ignoreColumns');
  let [id, label, features] = [
    free.given('idColumn'),
    free.given('labelColumn'),
    free.given('featureColumns'),
  ];
  if (features?.length && files.eventFeatures)
    throw new DataError(
      'Events take their features from one place. Leave out --feature-columns or --event-features-file.',
    );
  if (label?.length && files.labels)
    throw new DataError(
      'Events take their labels from one place. Leave out --label-column or --labels-file.',
    );
  const numbering = free.take(free.columns.filter(({ name }) => EVENT_ID.test(plainName(name))));
  id ??= files.eventFeatures ? numbering : [];
  label ??= files.labels ? [] : free.take(columnsFor(free.columns, 'label'));
  features ??= files.eventFeatures
    ? []
    : guessFeatures(
        table,
        free.columns.filter(({ name }) => !suggestsRole(name, 'time')),
      );
  return {
    ...columns,
    id: soleColumn(table, id, 'idColumn'),
    label: soleColumn(table, label, 'labelColumn'),
    features,
  };
}

function noteRoles(table: Table, { ends, time, clock, id, label, features }: Roles, notes: string[]): void {
  const parts = [
    `events from ${titleOf(ends[0])} to ${titleOf(ends[1])}`,
    `times from ${listColumns(clock ? [time, clock] : [time])}`,
    ...(label ? [`labels of the sources from ${titleOf(label)}`] : []),
    ...(features.length > 0 ? [`event features from ${listColumns(features)}`] : []),
  ];
  notes.push(...table.notes, `Read ${table.name}: ${parts.join('; ')}.`);
  if (!suggestsRole(time.name, 'time'))
    notes.push(`If ${titleOf(time)} does not hold times, --time-column none reads a static graph.`);
  noteUnused(table, [...ends, time, clock, id, label, ...features], notes);
}

function noteTimes({ dated, dateOrder }: Times, wasSorted: boolean, notes: string[]): void {
  if (dated)
    notes.push(`Dates are read ${dateOrder ? `${dateOrder}, and ` : ''}as UTC unless they name a zone.`);
  if (!wasSorted)
    notes.push('The events were not in time order, and are now. Those at one time keep their order.');
}

export async function readEventTable(
  table: Table,
  columns: EventColumns,
  files: Companions,
  options: CheckedOptions,
  notes: string[],
): Promise<EventDataset> {
  if (table.rowCount === 0)
    throw new DataError(`${table.name} has a header but no events. Check that it was saved whole.`);
  checkLimit('edges', table.rowCount, table.name);
  const roles = assignRoles(table, columns, files, options);
  noteRoles(table, roles, notes);
  const times = readTimes(table, roles, options);
  const ofNodes: string[] = [];
  const nodes = readEventNodes(table, roles.ends, options, ofNodes);
  const order = sortTogether(times.values, [nodes.sources, nodes.targets]);
  noteTimes(times, !order, notes);
  notes.push(...ofNodes);
  const sorted = (values: Int32Array): Int32Array => order?.map((row) => values[row]!) ?? values;
  const events = { ...nodes, times: times.values, dated: times.dated };

  let perRow: Features | undefined;
  if (files.eventFeatures)
    perRow = await readEventFeatures(files.eventFeatures, { table, id: roles.id }, options, notes);
  else if (roles.features.length > 0) perRow = featuresFromColumns(table, roles.features, options);
  if (perRow) notes.push('Event features are stored unscaled; training scales them.');
  const eventFeatures = perRow && toDense(order ? selectRows(perRow, order) : perRow, table.name);
  const features =
    files.nodeFeatures &&
    (await readNodeFeatures(files.nodeFeatures, { ...nodes, origin: table.name }, options, notes));

  const classes = roles.label && readClasses(table, roles.label, options, notes);
  const eventLabels = files.labels
    ? readLabelTable(await files.labels.table(), { ...events, dateOrder: times.dateOrder }, options, notes)
    : classes && labelSources({ ...classes, values: sorted(classes.values) }, events.sources);
  return {
    kind: 'events',
    ...events,
    ...(features && { features }),
    ...(eventFeatures && { eventFeatures }),
    ...(eventLabels && { eventLabels }),
    splits: [],
  };
}

export const timedEvents: Reader = {
  form: 'a table of timed events, alone or in a folder with features (.npy or .pt) and labels',
  async read(source) {
    const found = await findEventTable(source);
    const files = found && (await findEventFiles(source, found.file));
    if (!files) return undefined;
    const notes: string[] = [];
    const dataset = await readEventTable(found.table, found.columns, files, source.options, notes);
    return { dataset, files: Object.values(files).filter(Boolean), options: EVENT_OPTIONS, notes };
  },
};
