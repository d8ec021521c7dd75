import type { DatasetRecord } from '#client';
import type { DatasetSummary } from '#data';
import {
  counted,
  fittedTable,
  formatBytes,
  formatDataset,
  formatPairs,
  formatTime,
  indent,
} from './format.ts';

const LISTED_FILES = 10;

function filesSize({ files }: DatasetRecord): string {
  return `${counted(files.length, 'file')}, ${formatBytes(files.reduce((sum, { size }) => sum + size, 0))}`;
}

function describePlain(record: DatasetRecord): string[] {
  const { structure: _structure, ...summary } = record.summary;
  const more = record.files.length - LISTED_FILES;
  return [
    `Kind ${record.kind}, stored as it is: ${filesSize(record)}  ${formatPairs(summary)}`.trimEnd(),
    ...indent(record.files.slice(0, LISTED_FILES).map(({ name, size }) => `${name} (${formatBytes(size)})`)),
    ...indent(more > 0 ? [`and ${more} more`] : []),
  ];
}

export async function describeDataset(record: DatasetRecord): Promise<string[]> {
  const { describeSummary } = await import('#data');
  // Another client may have stored files of its own, with any summary.
  const isOurs = Array.isArray(record.summary.notes);
  const contents = isOurs
    ? describeSummary(record.kind, record.summary as DatasetSummary)
    : describePlain(record);
  const tags = Object.keys(record.tags).length > 0 ? [`Tags: ${formatPairs(record.tags)}`] : [];
  return [`Dataset ${formatDataset(record)} in project ${record.project}`, ...indent([...contents, ...tags])];
}

function sizeOf(record: DatasetRecord): string {
  const { nodes, edges, rows } = record.summary;
  const counts = Object.entries(record.kind === 'events' ? { events: edges, nodes } : { nodes, edges, rows });
  return (
    formatPairs(Object.fromEntries(counts.filter(([, count]) => count !== undefined))) || filesSize(record)
  );
}

export async function datasetTable(datasets: readonly DatasetRecord[]): Promise<string[]> {
  const times = datasets.some(({ kind }) => kind === 'events') ? await import('#data') : undefined;
  const spanOf = ({ summary: { firstTime, lastTime, dated } }: DatasetRecord): string[] => {
    if (!times) return [];
    if (typeof firstTime !== 'number' || typeof lastTime !== 'number') return [''];
    const ends = [firstTime, lastTime].map((time) =>
      times.formatTime(time, dated === true).replace(/T.*/, ''),
    );
    return [ends.join(' to ')];
  };
  return fittedTable([
    ['dataset', 'kind', 'size', ...(times ? ['time'] : []), 'created'],
    ...datasets.map((each) => [
      formatDataset(each),
      each.kind,
      sizeOf(each),
      ...spanOf(each),
      formatTime(each.createdAt),
    ]),
  ]);
}
