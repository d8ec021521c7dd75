/** Which file of a folder holds the events, and which their features and labels. */
import { DataError } from '../errors.ts';
import { flagOf } from '../options.ts';
import {
  isArray,
  isTable,
  listFiles,
  namedFile,
  wordsOf,
  type FileOption,
  type Source,
  type SourceFile,
} from '../source.ts';
import { findEventColumns, timeCandidates, type EventColumns } from '../tables/event-columns.ts';
import type { Role } from '../tables/names.ts';
import { columnsFor, NONE } from '../tables/roles.ts';
import type { Table } from '../tables/table.ts';

export interface EventFiles {
  events: SourceFile;
  eventFeatures: SourceFile | undefined;
  nodeFeatures: SourceFile | undefined;
  labels: SourceFile | undefined;
}

const WORDS = {
  events: /^(edges?|edgelist|links|events?|interactions|msg)$/,
  nodes: /^(nodes?|nodelist|vertices|vertex)$/,
  features: /^(features?|feats?|attrs?|attributes|embeddings?)$/,
  labels: /^labels?$/,
  other: /^(masks?|splits?|adj|y|idx|index|times?|timestamps?|ts)$/,
};
/** TGN's and DyGLib's scripts write ml_name.csv beside the raw name.csv. */
const PREPARED = /^ml_/;

const says = (file: SourceFile, ...kinds: (keyof typeof WORDS)[]): boolean =>
  wordsOf(file).some((word) => kinds.some((kind) => WORDS[kind].test(word)));
const stemOf = ({ name }: SourceFile): string => name.replace(/\.\w+(\.gz|\.gzip)?$/i, '');

function sole(files: readonly SourceFile[], option: FileOption): SourceFile | undefined {
  if (files.length < 2) return files[0];
  throw new DataError(
    `The folder has several files that could serve: ${listFiles(files)}. Choose one with ${flagOf(option)}.`,
  );
}

function candidateTables({ files, options }: Source): SourceFile[] {
  const tables = files.filter(isTable);
  if (options.edgesFile !== undefined) return [namedFile(tables, options.edgesFile, 'edgesFile')];
  if (tables.length === 1) return tables;
  const free = tables.filter((file) => !says(file, 'features', 'labels'));
  const named = [free.filter(({ name }) => PREPARED.test(name)), free.filter((file) => says(file, 'events'))];
  const found = named.find((group) => group.length > 0);
  if (found) return found;
  return free.filter(
    (file) =>
      !says(file, 'nodes') &&
      ![options.labelsFile, options.nodesFile, options.featuresFile].includes(file.name),
  );
}

/** The table of events, if the source has one. */
export async function findEventTable(
  source: Source,
): Promise<{ file: SourceFile; table: Table; columns: EventColumns } | undefined> {
  if (source.options.timeColumn === NONE) return undefined;
  const candidates = candidateTables(source);
  const found = [];
  for (const file of candidates) {
    const table = await file.table();
    // Among several tables, one without a header could be anything.
    const columns = (table.hasHeader || candidates.length === 1) && findEventColumns(table, source.options);
    if (columns) found.push({ file, table, columns });
  }
  sole(
    found.map(({ file }) => file),
    'edgesFile',
  );
  return found[0];
}

/** Whether the file gives each node one label, as opposed to labels with times. */
async function labelsNodesOnce(file: SourceFile): Promise<boolean> {
  // A table that cannot be read is reported later if it has a role, and is otherwise ignored.
  const table = await file.table().catch((error: unknown) => {
    if (!(error instanceof DataError)) throw error;
  });
  if (!table) return false;
  const has = (role: Role): boolean => columnsFor(table.columns, role).length > 0;
  if (says(file, 'labels')) {
    const lacksTimes = table.hasHeader && timeCandidates(table, table.columns).length === 0;
    return table.columns.length < 3 || (lacksTimes && (table.columns.length > 3 || has('split')));
  }
  return (has('label') || has('category')) && (says(file, 'nodes') || !has('time'));
}

/** Undefined for a folder that labels each node once, which only a static graph can keep. */
export async function findEventFiles(
  { files, options }: Source,
  events: SourceFile,
): Promise<EventFiles | undefined> {
  let free = files.filter((file) => file !== events && (isTable(file) || isArray(file)));
  if (options.labelsFile === undefined && !PREPARED.test(events.name)) {
    for (const file of free.filter(isTable)) {
      if (!(await labelsNodesOnce(file))) continue;
      if (options.timeColumn === undefined) return undefined;
      if (says(file, 'labels')) free = free.filter((other) => other !== file);
    }
  }
  const given = (option: FileOption, pool = free): SourceFile[] | undefined => {
    const wanted = options[option];
    if (wanted === undefined) return undefined;
    const chosen = wanted === NONE ? [] : [namedFile(pool, wanted, option)];
    free = free.filter((file) => !chosen.includes(file));
    return chosen;
  };
  let labels = given('labelsFile', free.filter(isTable));
  let eventFeatures = given('eventFeaturesFile');
  let nodeFeatures = given('featuresFile') ?? given('nodesFile');

  labels ??=
    options.labelColumn === undefined ? free.filter((file) => isTable(file) && says(file, 'labels')) : [];
  free = free.filter(
    (file) => !says(file, 'labels', 'other') && (isArray(file) || says(file, 'features', 'nodes')),
  );
  const describesEvents = (file: SourceFile): boolean =>
    !says(file, 'nodes') && (says(file, 'events') || stemOf(file) === stemOf(events));
  eventFeatures ??= options.featureColumns ? [] : free.filter(describesEvents);
  if (!nodeFeatures) {
    const ofNodes = free.filter(
      (file) => !describesEvents(file) && (says(file, 'nodes', 'features') || stemOf(file) === 'x'),
    );
    const arrays = ofNodes.filter(isArray);
    nodeFeatures = arrays.length > 0 ? arrays : ofNodes;
  }
  return {
    events,
    eventFeatures: sole(eventFeatures, 'eventFeaturesFile'),
    nodeFeatures: sole(nodeFeatures, 'featuresFile'),
    labels: sole(labels, 'labelsFile'),
  };
}
