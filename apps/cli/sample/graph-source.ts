/** The graph that sampling starts from. */
import { mkdtemp, rm, stat, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { type Dataset, openDataset, readDataset, type ReadOptions } from '#data';
import type { NamedEdges } from '#graph';
import { withHub } from '../connection.ts';
import { CliError } from '../errors.ts';
import { chooseProject } from '../lookup.ts';
import { note } from '../output.ts';

const STATIC: ReadOptions = { timeColumn: 'none' };
/** Of a vertex, only the id matters. A file alone would be taken for a table of examples with these. */
const ONLY_IDS: ReadOptions = { ...STATIC, labelColumn: 'none', featureColumns: 'none' };

async function inScratchFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), 'runyard-sample-'));
  return work(folder).finally(() => rm(folder, { recursive: true, force: true }));
}

function edgesOf(dataset: Dataset, name: string): NamedEdges {
  if (dataset.kind === 'graph' || (dataset.kind === 'events' && dataset.firstItem === undefined))
    return dataset;
  const fix =
    dataset.kind === 'table'
      ? 'If its rows are edges, name their ends with --source-column and --target-column.'
      : 'Give a graph whose vertices share one set of ids.';
  throw new CliError('usage', `${name} holds no single graph: its kind is ${dataset.kind}. ${fix}`);
}

/** From a folder, an edge file, or a vertex file and an edge file. */
export async function graphInFiles(paths: readonly string[], options: ReadOptions): Promise<NamedEdges> {
  const [first, second] = paths as [string, string?];
  const { dataset, summary } = await (second === undefined
    ? readDataset(first, { ...((await stat(first)).isDirectory() ? ONLY_IDS : STATIC), ...options })
    : inScratchFolder(async (folder) => {
        // The readers take two tables as a folder.
        const edgesFile = basename(second);
        const nodesFile = basename(first) === edgesFile ? `vertices-${edgesFile}` : basename(first);
        for (const path of paths) await stat(path);
        await symlink(resolve(first), join(folder, nodesFile));
        await symlink(resolve(second), join(folder, edgesFile));
        return readDataset(folder, { ...ONLY_IDS, ...options, nodesFile, edgesFile });
      }));
  for (const guess of summary.notes) note(guess);
  return edgesOf(dataset, paths.at(-1)!);
}

/** The hub is left again before sampling starts. */
export function storedGraph(reference: string, projectName: string | undefined): Promise<NamedEdges> {
  return withHub(async ({ client }) => {
    const { datasets } = await chooseProject(client, projectName);
    const record = await datasets.get(reference);
    if (record.kind !== 'graph' && record.kind !== 'events') {
      throw new CliError(
        'usage',
        `${reference} is a dataset of kind ${record.kind}. Name a graph or events.`,
      );
    }
    return inScratchFolder(async (folder) => {
      await datasets.download(record, folder);
      return edgesOf(await openDataset(folder), reference);
    });
  });
}
