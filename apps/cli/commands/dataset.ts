import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Argument, type Command } from 'commander';
import { type DatasetRecord, hasErrorCode, type ProjectClient, type Tags } from '#client';
import type { Dataset, DatasetSummary, ReadOptions } from '#data';
import { fetchCollegeMsg, fetchCora, fetchMnist } from '#local';
import { withHub } from '../connection.ts';
import { CliError } from '../errors.ts';
import { downloadFiles, type DownloadOptions } from '../files.ts';
import { chooseProject, DEFAULT_PROJECT } from '../lookup.ts';
import { type ProjectOption, projectOption, tagOption } from '../options.ts';
import { report } from '../output.ts';
import { fittedTable, formatDataset, formatPairs, formatTime, indent } from '../views/format.ts';
import {
  addList,
  changeTags,
  reportDeleted,
  reportFiles,
  TAG_DESCRIPTION,
  type TagOptions,
  withDownloadOptions,
  withTagOptions,
} from './records.ts';

const SAMPLES = { cora: fetchCora, mnist: fetchMnist, collegemsg: fetchCollegeMsg };
type SampleName = keyof typeof SAMPLES;

interface Reading {
  dataset: Dataset;
  summary: DatasetSummary;
}

interface Storing {
  name: string;
  tags?: Tags;
  /** Gives the newest version if it has the same content, in place of storing another. */
  reuse?: boolean;
}

export async function readSample(name: SampleName): Promise<Reading> {
  const [{ readDataset }, path] = await Promise.all([import('#data'), SAMPLES[name]()]);
  return readDataset(path);
}

async function newestVersion(project: ProjectClient, name: string): Promise<DatasetRecord | undefined> {
  return project.datasets.get(name).catch((error: unknown) => {
    if (!hasErrorCode(error, 'not-found')) throw error;
    return undefined;
  });
}

export async function storeDataset(
  project: ProjectClient,
  { dataset, summary }: Reading,
  { reuse, ...naming }: Storing,
): Promise<DatasetRecord> {
  const { writeStoredDataset } = await import('#data');
  const folder = await mkdtemp(join(tmpdir(), 'runyard-dataset-'));
  try {
    const names = await writeStoredDataset(dataset, folder);
    const files = names.map((name) => ({ name, content: { path: join(folder, name) } }));
    const newest = reuse ? await newestVersion(project, naming.name) : undefined;
    if (newest?.files.length === files.length) {
      const blobs = await Promise.all(files.map(({ content }) => project.blobs.upload(content)));
      const stored = new Set(newest.files.map(({ name, sha256 }) => sha256 + name));
      if (blobs.every(({ sha256 }, i) => stored.has(sha256 + names[i]))) return newest;
    }
    return await project.datasets.create({ ...naming, kind: dataset.kind, summary, files });
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

export async function describeDataset(record: DatasetRecord): Promise<string[]> {
  const { describeSummary } = await import('#data');
  // Another client may have stored files of its own, with any summary.
  const isOurs = Array.isArray(record.summary.notes);
  const contents = isOurs
    ? describeSummary(record.kind, record.summary as DatasetSummary)
    : [`${record.kind}: ${formatPairs(record.summary)}`];
  const tags = Object.keys(record.tags).length > 0 ? [`Tags: ${formatPairs(record.tags)}`] : [];
  return [`Dataset ${formatDataset(record)} in project ${record.project}`, ...indent([...contents, ...tags])];
}

async function reportDataset(record: DatasetRecord): Promise<void> {
  const lines = await describeDataset(record);
  report(record, () => lines);
}

function sizeOf({ kind, summary: { nodes, edges, rows } }: DatasetRecord): string {
  const counts = Object.entries(kind === 'events' ? { events: edges, nodes } : { nodes, edges, rows });
  return formatPairs(Object.fromEntries(counts.filter(([, count]) => count !== undefined)));
}

async function datasetTable(datasets: readonly DatasetRecord[]): Promise<string[]> {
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

type AddOptions = ProjectOption & ReadOptions & { tag?: Tags };

async function add(name: string, path: string, options: AddOptions): Promise<void> {
  const { project = DEFAULT_PROJECT, tag: tags, ...readOptions } = options;
  const [{ readDataset }, protocol] = await Promise.all([import('#data'), import('#protocol')]);
  // Checked first, since reading may take long.
  protocol.parseWith(protocol.DatasetName, name, 'invalid-request', ['The name']);
  protocol.parseWith(protocol.ProjectName, project, 'invalid-request', ['--project']);
  const reading = await readDataset(path, readOptions);
  await withHub(async ({ client }) =>
    reportDataset(await storeDataset(client.project(project), reading, { name, tags })),
  );
}

async function fetchSample(name: SampleName, { project = name }: ProjectOption): Promise<void> {
  const reading = await readSample(name);
  await withHub(async ({ client }) =>
    reportDataset(await storeDataset(client.project(project), reading, { name, reuse: true })),
  );
}

function addVersionAction<Options>(
  command: Command,
  action: (
    record: DatasetRecord,
    project: ProjectClient,
    options: Options,
    reference: string,
  ) => Promise<void>,
): Command {
  return command
    .argument('<dataset>', 'name@version, or a name for its newest version')
    .addOption(projectOption())
    .action((reference: string, options: Options & ProjectOption) =>
      withHub(async ({ client }) => {
        const project = await chooseProject(client, options.project);
        await action(await project.datasets.get(reference), project, options, reference);
      }),
    );
}

export function addDataset(program: Command): void {
  const dataset = program
    .command('dataset')
    .description('store, list, download and delete datasets')
    .helpCommand(false);
  const adding = dataset
    .command('add')
    .description('read a file or folder, store it, and print what was understood')
    .argument('<name>', 'its name; each add stores the next version')
    .argument('<path>', 'a file or a folder')
    .addOption(projectOption(`the project (default: "${DEFAULT_PROJECT}")`))
    .addOption(tagOption())
    .action(add);
  // The readers load only when they are needed.
  dataset.hook('preSubcommand', async (_dataset, chosen) => {
    if (chosen !== adding) return;
    const { READ_OPTIONS } = await import('#data');
    adding.optionsGroup('Reading (each is guessed if left out):');
    for (const { flag, value, description } of READ_OPTIONS) adding.option(`${flag} <${value}>`, description);
  });

  dataset
    .command('fetch')
    .description('download a sample dataset and store it')
    .addArgument(new Argument('<name>').choices(Object.keys(SAMPLES)))
    .addOption(projectOption("the project (default: the dataset's name)"))
    .action(fetchSample);

  addList(dataset, { noun: 'dataset', of: (project) => project.datasets }, datasetTable);
  addVersionAction(dataset.command('show').description('print what a dataset holds'), reportDataset);

  const download = withDownloadOptions(
    dataset.command('download').description('save its stored files'),
    'name@version',
  );
  addVersionAction<DownloadOptions>(download, async (record, project, { output, force }) =>
    reportFiles(await downloadFiles(project, record.files, output ?? formatDataset(record), force)),
  );

  addVersionAction<TagOptions>(
    withTagOptions(dataset.command('tag').description(TAG_DESCRIPTION)),
    (record, project, options) => changeTags(project.datasets, formatDataset(record), options),
  );

  addVersionAction(
    dataset.command('delete').description('delete one version'),
    async (record, project, _, reference) => {
      const version = formatDataset(record);
      if (!reference.includes('@'))
        throw new CliError('usage', `Name the version to delete. The newest is ${version}.`);
      await project.datasets.delete(version);
      reportDeleted('dataset', record, version);
    },
  );
}
