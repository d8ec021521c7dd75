import type { Command } from 'commander';
import type { AliasRecord, ProjectClient } from '#client';
import { chooseModel } from '../chosen-model.ts';
import { withHub } from '../connection.ts';
import { chooseProject, requireProject } from '../lookup.ts';
import { type ProjectOption, projectOption } from '../options.ts';
import { report } from '../output.ts';
import { formatTime, indent, table } from '../views/format.ts';

const referenceTo = ({ scope, name }: AliasRecord): string => `${scope ?? ''}@${name}`;

function describeAlias(alias: AliasRecord): string[] {
  const moves = alias.history.map(({ at, modelId, note }) => [
    formatTime(at),
    modelId ?? 'removed',
    note ?? '',
  ]);
  const state = alias.modelId ? `is model ${alias.modelId}` : 'has been removed';
  return [`${referenceTo(alias)} ${state}. Its history, newest first:`, ...indent(table(moves))];
}

function aliasTable(aliases: readonly AliasRecord[]): string[] {
  const rows = aliases.map((alias) => [
    referenceTo(alias),
    alias.modelId ?? '',
    formatTime(alias.history[0]!.at),
  ]);
  return rows.length > 0 ? table([['alias', 'model id', 'since'], ...rows]) : ['No aliases found.'];
}

function inProject(
  named: string | undefined,
  work: (project: ProjectClient) => Promise<void>,
): Promise<void> {
  return withHub(async ({ client }) => {
    await requireProject(client, named);
    await work(await chooseProject(client, named));
  });
}

function setAlias(
  name: string,
  reference: string,
  options: ProjectOption & { note?: string },
): Promise<void> {
  return withHub(async ({ client }) => {
    const model = await chooseModel(client, reference, options);
    const alias = await client.project(model.project).aliases.set(name, model.id, options);
    report(alias, () => [`${referenceTo(alias)} is now ${model.name} (${model.id}).`]);
  });
}

export function addAlias(program: Command): void {
  const alias = program.command('alias').description('give models names such as @production');
  const subcommand = (usage: string, description: string): Command =>
    alias.command(usage).description(description).addOption(projectOption());

  subcommand('set <alias> <model>', 'point it at a model: an id, a name, another @alias, or "best"')
    .option('--note <text>', 'why, for its history')
    .action(setAlias);
  subcommand('list', 'list aliases').action((options: ProjectOption) =>
    inProject(options.project, async ({ aliases }) => {
      const items = await aliases.list();
      report(items, () => aliasTable(items));
    }),
  );
  subcommand('show <alias>', 'print an alias with its history')
    .alias('history')
    .action((name: string, options: ProjectOption) =>
      inProject(options.project, async ({ aliases }) => {
        const found = await aliases.get(name);
        report(found, () => describeAlias(found));
      }),
    );
  subcommand('remove <alias>', 'remove an alias, and keep its model and history')
    .alias('delete')
    .action((name: string, options: ProjectOption) =>
      inProject(options.project, async ({ aliases }) => {
        await aliases.remove(name);
        const removed = await aliases.get(name);
        report(removed, () => [`Removed ${referenceTo(removed)}.`]);
      }),
    );
}
