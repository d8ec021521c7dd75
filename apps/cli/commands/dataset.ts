import { existsSync } from 'node:fs';
import { type Command, Option } from 'commander';
import { type DatasetRecord, DEFAULT_PROJECT, type ProjectClient, type Tags } from '#client';
import type { ReadOptions } from '#data';
import { withHub } from '../connection.ts';
import { CliError } from '../errors.ts';
import { downloadFiles, type DownloadOptions } from '../files.ts';
import { chooseProject, type Kind } from '../lookup.ts';
import { type ProjectOption, projectOption, storingProjectOption, tagOption } from '../options.ts';
import { asMedia, PLAIN_KINDS, readPlain } from '../plain-data.ts';
import { type Reading, reportDataset, storeDataset } from '../store-dataset.ts';
import { datasetTable, describeDataset } from '../views/datasets.ts';
import { formatDataset } from '../views/format.ts';
import { addFetch } from './dataset-fetch.ts';
import { addDelete, addQueries } from './queries.ts';
import {
  changeTags,
  reportFiles,
  TAG_DESCRIPTION,
  type TagOptions,
  withDownloadOptions,
  withTagOptions,
} from './records.ts';

const DATASETS: Kind<DatasetRecord> = { noun: 'dataset', of: (project) => project.datasets };

type AddOptions = ProjectOption & ReadOptions & { tag?: Tags; as?: (typeof PLAIN_KINDS)[number] };

/** A reader's refusal is never answered by storing the files as they are: it may be a graph with one bad line. */
async function readOrAdvise(path: string, options: ReadOptions): Promise<Reading> {
  const { DataError, readDataset } = await import('#data');
  return readDataset(path, options).catch((error: unknown) => {
    if (!(error instanceof DataError) || !existsSync(path)) throw error;
    const advice =
      'To store it unread, for your own scripts only, add --as files, or --as arrays for .npy files.';
    throw new DataError(`${error.message}\n${advice}`);
  });
}

async function add(name: string, path: string, options: AddOptions): Promise<void> {
  const { project = DEFAULT_PROJECT, tag: tags, as: kind, ...readOptions } = options;
  const protocol = await import('#protocol');
  // Checked first, since reading may take long.
  protocol.parseWith(protocol.DatasetName, name, 'invalid-request', ['The name']);
  protocol.parseWith(protocol.ProjectName, project, 'invalid-request', ['--project']);
  const wantsReading = Object.keys(readOptions).length > 0;
  if (kind && wantsReading) {
    throw new CliError(
      'usage',
      `--as ${kind} stores the files unread. Drop either it or the reading options.`,
    );
  }
  const plain = kind ? await readPlain(path, kind) : wantsReading ? undefined : await asMedia(path);
  const data = plain ?? (await readOrAdvise(path, readOptions));
  await withHub(async ({ client }) => {
    const target = client.project(project);
    const storing =
      'files' in data
        ? target.datasets.create({ ...data, name, tags })
        : storeDataset(target, data, { name, tags });
    await reportDataset(await storing);
  });
}

function addVersionAction<Options>(
  command: Command,
  action: (record: DatasetRecord, project: ProjectClient, options: Options) => Promise<void>,
): Command {
  return command
    .argument('<dataset>', 'name@version, or a name for its newest version')
    .addOption(projectOption())
    .action((reference: string, options: Options & ProjectOption) =>
      withHub(async ({ client }) => {
        const project = await chooseProject(client, options.project);
        await action(await project.datasets.get(reference), project, options);
      }),
    );
}

export function addDataset(program: Command): void {
  const dataset = program
    .command('dataset')
    .description('store, find, download and delete datasets')
    .helpCommand(false);
  const adding = dataset
    .command('add')
    .description('read a file or folder, store it, and print what was understood')
    .argument('<name>', 'its name; each add stores the next version')
    .argument('<path>', 'a file or a folder')
    .addOption(storingProjectOption())
    .addOption(new Option('--as <kind>', 'store any files, or .npy arrays, unread').choices(PLAIN_KINDS))
    .addOption(tagOption())
    .action(add);
  // The readers load only when they are needed.
  dataset.hook('preSubcommand', async (_dataset, chosen) => {
    if (chosen !== adding) return;
    const { READ_OPTIONS } = await import('#data');
    adding.optionsGroup('Reading (each is guessed if left out):');
    for (const { flag, value, description } of READ_OPTIONS) adding.option(`${flag} <${value}>`, description);
  });

  addFetch(dataset);
  addQueries(dataset, DATASETS, datasetTable, describeDataset);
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

  addDelete(
    dataset,
    DATASETS,
    'delete one name@version, or the versions that match',
    async ({ client }, reference, named) => {
      const { datasets } = await chooseProject(client, named);
      const record = await datasets.get(reference);
      const version = formatDataset(record);
      if (!reference.includes('@')) {
        throw new CliError(
          'usage',
          `Name the version to delete, or all of them with --name. The newest is ${version}.`,
        );
      }
      return { id: record.id, name: version, remove: () => datasets.delete(version) };
    },
  );
}
