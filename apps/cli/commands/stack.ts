import { type Command, Option } from 'commander';
import { Client, type RunnerRecord, type Tags, type Where } from '#client';
import { ensureAddon, homeFolder, LOOPBACK, namedServer, setting } from '#local';
import { API_ROOT } from '#protocol/wire';
import { DEFAULT_DATASET_CACHE_GB, DEFAULT_QUEUE } from '../../runner/defaults.ts';
import type { Runner, RunnerSettings } from '../../runner/runner.ts';
import { SERVING_DEFAULTS } from '../../runner/serving/settings.ts';
import { namedHub } from '../connection.ts';
import { CliError } from '../errors.ts';
import { parseTag, projectOption, repeated, whereOption, wholeNumber } from '../options.ts';
import { note, report } from '../output.ts';
import { provideHub, serveUntilStopped } from '../stack/foreground.ts';
import { type HubAccess, hubService, type HubSettings, tokenFile } from '../stack/hub.ts';
import { fields } from '../views/format.ts';

const DEFAULT_PORT = 7420;
const DAY_SECONDS = 86_400;

interface RunnerOptions extends Omit<RunnerSettings, 'queues' | 'accepts' | 'choice'> {
  queue?: string[];
  drainSeconds: number;
  allowScripts?: boolean;
  scriptsOnly?: boolean;
  /** Only `up` has it. */
  scripts?: boolean;
  project?: string;
  taskName?: string[];
  tag?: Tags;
  where?: Where;
  order?: 'oldest' | 'newest';
}

function withHubOptions(command: Command): Command {
  return command
    .option('--port <number>', "the API's port, or 0 for a free one", wholeNumber(0, 65_535), DEFAULT_PORT)
    .option('--host <address>', 'where the API listens', LOOPBACK)
    .option('--redis-host <address>', 'where the embedded Redis listens', LOOPBACK)
    .option(
      '--lease-seconds <seconds>',
      'the silence after which a runner loses its tasks',
      wholeNumber(1, DAY_SECONDS),
    );
}

function withRunnerOptions(command: Command, drainSeconds: number): Command {
  return command
    .option('--name <name>', "the runner's name (default: the host's)")
    .option('--queue <name>', `a queue to serve; may be repeated (default: "${DEFAULT_QUEUE}")`, repeated)
    .addOption(projectOption('take only tasks of this project'))
    .option('--task-name <name>', 'take only tasks of this name; may be repeated', repeated)
    .option('--tag <key=value>', 'take only tasks with this tag; may be repeated', parseTag)
    .addOption(whereOption('take only tasks that match a filter'))
    .addOption(
      new Option('--order <order>', 'which come first within a priority (default: oldest)').choices([
        'oldest',
        'newest',
      ]),
    )
    .option('--once', 'wait for one task, run it and exit')
    .option('--allow-scripts', "also run users' scripts, as this user")
    .option('--scripts-only', 'run only scripts, which needs no LibTorch')
    .option('--python <path>', 'the Python or virtual environment for scripts (default: the active one)')
    .option(
      '--pass-env <name>',
      'a variable for scripts to inherit, such as "WANDB_*"; may be repeated',
      repeated,
    )
    .option(
      '--slots <count>',
      'tasks at once (default: one for each GPU, or by the cores)',
      wholeNumber(1, 1024),
    )
    .option(
      '--threads <count>',
      'threads for each task (default: a share of the cores)',
      wholeNumber(1, 1024),
    )
    .option('--cpu', 'leave any GPUs alone')
    .option(
      '--group-address <address>',
      "the address or interface at which a task's other workers reach this one (default: found by the routes)",
    )
    .option(
      '--dataset-cache-gb <size>',
      'disk for cached datasets',
      wholeNumber(0, 1e6),
      DEFAULT_DATASET_CACHE_GB,
    )
    .option(
      '--served-models <count>',
      'models kept loaded for predictions over HTTP; 0 answers none',
      wholeNumber(0, 100),
      SERVING_DEFAULTS.servedModels,
    )
    .option(
      '--served-idle-seconds <seconds>',
      'how long an unused model stays loaded',
      wholeNumber(1, DAY_SECONDS),
      SERVING_DEFAULTS.servedIdleSeconds,
    )
    .option(
      '--drain-seconds <seconds>',
      'how long tasks may go on after a stop',
      wholeNumber(0, 7 * DAY_SECONDS),
      drainSeconds,
    );
}

function acceptsOf({ scriptsOnly, allowScripts, scripts }: RunnerOptions): RunnerSettings['accepts'] {
  if (scriptsOnly) return ['script'];
  return (allowScripts ?? scripts) ? ['built-in', 'script'] : ['built-in'];
}

function choiceOf({ project, taskName, tag = {}, where, order }: RunnerOptions): RunnerSettings['choice'] {
  const conditions = [
    ...(taskName ? [{ name: { $in: taskName } }] : []),
    ...Object.entries(tag).map(([key, value]) => ({ [`tags.${key}`]: value })),
    ...(where ? [where] : []),
  ];
  return { project, order, where: conditions.length > 0 ? { $and: conditions } : undefined };
}

async function launchRunner(hub: HubAccess, options: RunnerOptions, redisUrl?: string): Promise<Runner> {
  const { startRunner } = await import('../../runner/runner.ts');
  return startRunner(
    { ...hub, redisUrl },
    {
      ...options,
      accepts: acceptsOf(options),
      choice: choiceOf(options),
      queues: [...new Set(options.queue ?? [DEFAULT_QUEUE])],
    },
    note,
  );
}

function describeRunner({ name, slots, queues, accepts }: RunnerRecord): string {
  const offered = slots.map(({ device, description }) => `${device} (${description})`);
  const kinds = [...new Set(offered)].map((kind) => {
    const count = offered.filter((each) => each === kind).length;
    return count > 1 ? `${count} x ${kind}` : kind;
  });
  const scripts = accepts.includes('built-in') ? 'scripts too' : 'scripts only';
  return `${name} serves the ${queues.length > 1 ? 'queues' : 'queue'} ${queues.join(', ')} on ${kinds.join(', ')} (${accepts.includes('script') ? scripts : 'no scripts'})`;
}

/** `dashboard` signs its reader in only under `up`, since a service's output goes to logs. */
function reportHub({ url }: HubAccess, dashboard: string, runner?: RunnerRecord): void {
  const [home, file] = [homeFolder(), setting('RUNYARD_TOKEN') ? null : tokenFile()];
  report({ url, dashboard, home, tokenFile: file, runner }, () =>
    fields(`Runyard is up at ${url}. Ctrl-C stops it.`, {
      dashboard,
      routes: `${url}${API_ROOT}/openapi.json`,
      data: home,
      token: file ? `in ${file}` : 'RUNYARD_TOKEN',
      runner: runner && describeRunner(runner),
    }),
  );
}

async function up({
  host,
  port,
  redisHost,
  leaseSeconds,
  ...options
}: HubSettings & RunnerOptions): Promise<void> {
  if (!options.scriptsOnly) await ensureAddon();
  const hub = await provideHub({ host, port, redisHost, leaseSeconds });
  const start = async (): Promise<[string, Runner]> => [
    await new Client(hub.info).signInLink(),
    await launchRunner(hub.info, options),
  ];
  const [link, runner] = await start().catch(async (error: unknown) => {
    await hub.stop();
    throw error;
  });
  await serveUntilStopped({ hub, runner, drainSeconds: options.drainSeconds }, () =>
    reportHub(hub.info, link, runner.info),
  );
}

async function serve(settings: HubSettings): Promise<void> {
  const hub = await provideHub(settings);
  await serveUntilStopped({ hub }, () => reportHub(hub.info, `${hub.info.url}/`));
}

async function lastingHub(needer: string): Promise<HubAccess> {
  const named = await namedHub();
  if (named) return named;
  const own = await hubService().find();
  if (own && !own.temporary) return own.info;
  throw new CliError(
    'usage',
    `${needer} needs a hub. Set RUNYARD_URL and RUNYARD_TOKEN, or use "runyard up".`,
  );
}

async function runRunner(options: RunnerOptions): Promise<void> {
  const hub = await lastingHub('A runner');
  const runner = await launchRunner(hub, options, namedServer('RUNYARD_REDIS_URL'));
  await serveUntilStopped({ runner, drainSeconds: options.drainSeconds }, () =>
    report(runner.info, () => [`Runner ${describeRunner(runner.info)}, for ${hub.url}. Ctrl-C stops it.`]),
  );
}

async function printDashboard(): Promise<void> {
  const link = await new Client(await lastingHub('The dashboard')).signInLink();
  report({ dashboard: link }, () => [link]);
}

export function addStack(program: Command): void {
  const upCommand = program
    .command('up')
    .description('run MongoDB, Redis, the API, the dashboard and a runner, in the foreground');
  withRunnerOptions(withHubOptions(upCommand), 0)
    .addOption(
      new Option('--no-scripts', 'run only built-in tasks').conflicts(['allowScripts', 'scriptsOnly']),
    )
    .action(up);
  withHubOptions(program.command('serve').description('run the API without a runner')).action(serve);
  program
    .command('dashboard')
    .description('print a link that opens the dashboard, signed in')
    .action(printDashboard);
  withRunnerOptions(program.command('runner').description('run a runner alone'), 30).action(runRunner);
}
