/** The options that choose records, and the filter that they add up to. */
import { type Command, Option } from 'commander';
import type { Tags, Where } from '#client';
import { projectOption, type ProjectOption, tagOption, whereOption } from './options.ts';

export interface FilterOptions extends ProjectOption {
  where?: Where;
  name?: string;
  tag?: Tags;
  split?: string;
  task?: string;
}

export function splitOption(description: string): Option {
  return new Option('--split <split>', description).choices(['training', 'validation', 'testing']);
}

export function withFilterOptions(command: Command, noun: string): Command {
  command.addOption(projectOption()).addOption(whereOption());
  if (noun === 'log') {
    return command
      .addOption(splitOption('only those of this split'))
      .option('--task <id>', 'only those of this task');
  }
  return command
    .option('--name <name>', 'only those with this name')
    .addOption(tagOption('only those with this tag'));
}

/** Undefined if the options leave nothing out. */
export function filterOf({ where = {}, name, tag = {}, split, task }: FilterOptions): Where | undefined {
  const tags = Object.entries(tag).map(([key, value]) => [`tags.${key}`, value] as const);
  const conditions = [...Object.entries({ name, split, taskId: task }), ...tags].filter(
    ([, value]) => value !== undefined,
  );
  const short = Object.fromEntries(conditions);
  const filter = conditions.some(([key]) => Object.hasOwn(where, key))
    ? { $and: [where, short] }
    : { ...where, ...short };
  return Object.keys(filter).length > 0 ? filter : undefined;
}
