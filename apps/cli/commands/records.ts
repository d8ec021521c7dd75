/** What the commands on tasks, sweeps, models and datasets share. */
import type { Command } from 'commander';
import type { ProjectClient, TagChange, Tags } from '#client';
import { type Connection, withHub } from '../connection.ts';
import { CliError } from '../errors.ts';
import { findRecord, type Kind } from '../lookup.ts';
import { type ProjectOption, projectOption, repeated, tagOption } from '../options.ts';
import { report } from '../output.ts';
import { formatPairs } from '../views/format.ts';

export interface Found<Item> {
  record: Item;
  project: ProjectClient;
  connection: Connection;
}

/** Adds a subcommand that acts on one record, given by its id or name. */
export function addAction<Item extends { id: string; project: string }, Options = object>(
  parent: Command,
  kind: Kind<Item>,
  name: string,
  description: string,
  action: (found: Found<Item>, options: Options) => Promise<void> | void,
): Command {
  return parent
    .command(name)
    .description(description)
    .argument(`<${kind.noun}>`, 'its id or name')
    .addOption(projectOption('the project to look in; all by default'))
    .action((reference: string, options: Options & ProjectOption) =>
      withHub(async (connection) => {
        const found = await findRecord(connection.client, kind, reference, options.project);
        await action({ ...found, connection }, options);
      }),
    );
}

export function withDownloadOptions(command: Command, defaultFolder: string): Command {
  return command
    .option('-o, --output <folder>', `where to put the files (default: ${defaultFolder})`)
    .option('--force', 'replace files that exist');
}

export function reportFiles(files: readonly string[]): void {
  report({ files }, () => files.map((path) => `Wrote ${path}`));
}

export interface TagOptions {
  tag?: Tags;
  remove?: string[];
}

export const TAG_DESCRIPTION = 'set or remove tags';

export function withTagOptions(command: Command): Command {
  return command
    .addOption(tagOption())
    .option('--remove <key>', 'a tag to remove; may be repeated', repeated);
}

export async function changeTags(
  records: { tag(id: string, change: TagChange): Promise<{ name: string; tags: Tags }> },
  id: string,
  { tag: tags, remove }: TagOptions,
): Promise<void> {
  if (!tags && !remove) throw new CliError('usage', 'Give --tag key=value, or --remove key.');
  const record = await records.tag(id, { tags, remove });
  report(record, () => [`Tags of ${record.name}: ${formatPairs(record.tags) || 'none'}`]);
}
