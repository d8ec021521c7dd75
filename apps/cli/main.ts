/** The `runyard` command. Its modules import anything slow to load only where it is used. */
import { Command, CommanderError } from 'commander';
import { packageVersion } from '#local';
import { addAlias } from './commands/alias.ts';
import { addArchitecture } from './commands/architecture.ts';
import { addRankings } from './commands/best.ts';
import { addDataset } from './commands/dataset.ts';
import { addDoctor } from './commands/doctor.ts';
import { addEvaluate } from './commands/evaluate.ts';
import { addLog } from './commands/log.ts';
import { addMaintenance } from './commands/maintenance.ts';
import { addModel } from './commands/model.ts';
import { addOverviews } from './commands/overview.ts';
import { addEmbed } from './commands/embed.ts';
import { addPartition } from './commands/partition.ts';
import { addPredict } from './commands/predict.ts';
import { addRecipes } from './commands/recipes.ts';
import { addReproduce } from './commands/reproduce.ts';
import { addRun } from './commands/run.ts';
import { addSample } from './commands/sample.ts';
import { addStack } from './commands/stack.ts';
import { addSweep } from './commands/sweep.ts';
import { addTask } from './commands/task.ts';
import { addToken } from './commands/token.ts';
import { CliError } from './errors.ts';
import { report, runProgram, useJson } from './output.ts';

const COMMANDS = [
  addStack,
  addDataset,
  addPartition,
  addRun,
  addRankings,
  addAlias,
  addReproduce,
  addPredict,
  addEmbed,
  addEvaluate,
  addSample,
  addRecipes,
  addTask,
  addSweep,
  addModel,
  addArchitecture,
  addLog,
  addOverviews,
  addToken,
  addMaintenance,
  addDoctor,
];

let shown = '';
const program = new Command('runyard')
  .description('Store datasets, run training tasks and sweeps, and find the best model.')
  .version(packageVersion())
  .option('--json', 'print one JSON value on standard output')
  .configureHelp({ showGlobalOptions: true })
  .configureOutput({ writeOut: (text) => (shown += text), outputError() {} })
  .exitOverride();
for (const add of COMMANDS) add(program);

// Not left to the parser, which may stop at --version or at a fault before it gets there.
const ownCount = process.argv.includes('--') ? process.argv.indexOf('--') : undefined;
if (process.argv.slice(0, ownCount).includes('--json')) useJson();

await runProgram(() =>
  program.parseAsync().catch((error: unknown) => {
    if (!(error instanceof CommanderError)) throw error;
    const text = shown.trimEnd();
    if (error.code === 'commander.version') return report({ version: text }, () => [text]);
    if (error.exitCode === 0) return report({ help: text }, () => text.split('\n'));
    const message = error.code === 'commander.help' ? 'Name one of these commands.' : error.message;
    throw new CliError(
      'usage',
      `${message.replace(/^error: /, '')}\nAdd --help to see how a command is used.`,
    );
  }),
);
