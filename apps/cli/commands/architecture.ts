import type { Command } from 'commander';
import { type ArchitectureRecord, DEFAULT_PROJECT, type Params, stringifyJson, type Tags } from '#client';
import { isPlainObject, LIMITS, parseJson } from '#protocol/wire';
import { withHub } from '../connection.ts';
import { CliError } from '../errors.ts';
import { readText } from '../files.ts';
import { findRecord, type Kind } from '../lookup.ts';
import { type ProjectOption, storingProjectOption, tagOption } from '../options.ts';
import { report } from '../output.ts';
import { fields, fittedTable, formatPairs, formatTime } from '../views/format.ts';
import { addDelete, addQueries } from './queries.ts';
import { addAction, changeTags, TAG_DESCRIPTION, type TagOptions, withTagOptions } from './records.ts';

const ARCHITECTURES: Kind<ArchitectureRecord> = {
  noun: 'architecture',
  of: (project) => project.architectures,
};

function describeArchitecture({ name, project, definition, tags, createdAt }: ArchitectureRecord): string[] {
  return fields(`Architecture ${name} in project ${project}`, {
    definition: stringifyJson(definition, 2).split('\n'),
    tags: formatPairs(tags),
    created: formatTime(createdAt),
  });
}

function architectureTable(architectures: readonly ArchitectureRecord[]): string[] {
  return fittedTable([
    ['name', 'created', 'tags'],
    ...architectures.map(({ name, tags, createdAt }) => [name, formatTime(createdAt), formatPairs(tags)]),
  ]);
}

async function readDefinition(path: string): Promise<Params> {
  const definition = parseJson(await readText(path, LIMITS.bodyBytes), path === '-' ? 'The input' : path);
  if (isPlainObject(definition)) return definition;
  throw new CliError('file', `${path} must hold a JSON object, such as {"params": {"hidden": 64}}.`);
}

async function add(name: string, path: string, options: ProjectOption & { tag?: Tags }): Promise<void> {
  const { project = DEFAULT_PROJECT, tag: tags } = options;
  const definition = await readDefinition(path);
  await withHub(async ({ client }) => {
    const record = await client.project(project).architectures.save(name, { definition, tags });
    report(record, () => describeArchitecture(record));
  });
}

export function addArchitecture(program: Command): void {
  const parent = program.command('architecture').description('store, find and delete architectures');
  parent
    .command('add')
    .description('store an architecture, in place of any with that name')
    .argument('<name>', 'the name by which specs and models use it')
    .argument('<file>', 'its definition as a JSON object, or - for standard input')
    .addOption(storingProjectOption())
    .addOption(tagOption())
    .action(add);
  addQueries(parent, ARCHITECTURES, architectureTable, describeArchitecture);
  addAction(parent, ARCHITECTURES, 'show', 'print its definition', ({ record }) =>
    report(record, () => describeArchitecture(record)),
  );
  withTagOptions(
    addAction(parent, ARCHITECTURES, 'tag', TAG_DESCRIPTION, ({ record, project }, options: TagOptions) =>
      changeTags(project.architectures, record.name, options),
    ),
  );
  addDelete(
    parent,
    ARCHITECTURES,
    'delete one, or those that match; models keep their copies',
    async ({ client }, reference, named) => {
      const { record, project } = await findRecord(client, ARCHITECTURES, reference, named);
      return { ...record, remove: () => project.architectures.delete(record.name) };
    },
  );
}
