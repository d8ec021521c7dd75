/** What a script finds around it: its Python and its variables. */
import { existsSync, statSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import type { Claim, Params } from '#client';
import { findProgram, packageFolder, setting, SetupError } from '#local';
import { taskEnvironment } from '../environment.ts';
import type { Slot } from '../slots.ts';

export interface ScriptOptions {
  python?: string;
  /** Names of more variables to inherit, in which `*` stands for anything. */
  passEnv?: string[];
}

/** What all of a runner's scripts share. */
export interface ScriptHost {
  python: string | undefined;
  inherited: NodeJS.ProcessEnv;
  addon: string | undefined;
}

/** Beside those of built-in tasks: what finds interpreters, their packages, caches and the network. */
const INHERITED = [
  'VIRTUAL_ENV CONDA_PREFIX CONDA_DEFAULT_ENV CONDA_EXE PYENV_* PYTHONPATH PYTHONHOME PYTHONUSERBASE PYTHONNOUSERSITE',
  'PYTHONHASHSEED PYTHONDONTWRITEBYTECODE PYTHONWARNINGS NODE_PATH JAVA_HOME R_HOME R_LIBS* SHELL',
  'XDG_CACHE_HOME XDG_CONFIG_HOME XDG_DATA_HOME HF_HOME HF_HUB_CACHE HF_HUB_OFFLINE TF_* XLA_* JAX_* RUNYARD_CACHE',
  'HTTP_PROXY HTTPS_PROXY NO_PROXY http_proxy https_proxy no_proxy REQUESTS_CA_BUNDLE',
].flatMap((names) => names.split(' '));

/** The hub's credentials, and settings that would send a script's logs elsewhere. */
const WITHHELD = /^(RUNYARD_(?!CACHE$|KERNELS$|ADDON$)|MLFLOW_(TRACKING|REGISTRY|RUN|EXPERIMENT)_)/;

function isFile(path: string): boolean {
  return existsSync(path) && statSync(path).isFile();
}

function namedPython(name: string): string {
  // Not its real path: a virtual environment is found from the link to its Python.
  const path =
    [join(name, 'bin', 'python'), name].map((each) => resolve(each)).find(isFile) ?? findProgram(name);
  if (path) return path;
  throw new SetupError(
    `There is no Python at ${JSON.stringify(name)}. Give a program, or a virtual environment's folder.`,
  );
}

export function prepareHost(options: ScriptOptions, token: string, addon: string | undefined): ScriptHost {
  const { env } = process;
  const named = options.python ?? setting('RUNYARD_PYTHON');
  const active = env.VIRTUAL_ENV && join(env.VIRTUAL_ENV, 'bin', 'python');
  const chosen = named ? namedPython(named) : active && isFile(active) ? active : undefined;

  const wanted = [...(options.passEnv ?? []), setting('RUNYARD_PASS_ENV') ?? ''].flatMap((list) =>
    list.split(/[\s,]+/),
  );
  const patterns = [...INHERITED, ...wanted].map((name) =>
    name.replace(/[^\w*]/g, '\\$&').replaceAll('*', '.*'),
  );
  const isWanted = new RegExp(`^(?:${patterns.join('|')})$`);
  const kept = Object.entries(env).filter(
    ([name, value]) => isWanted.test(name) && !WITHHELD.test(name) && value?.trim() !== token,
  );
  return {
    python: chosen ?? findProgram('python3', 'python'),
    inherited: {
      ...Object.fromEntries(kept),
      // So that `python` and `torchrun` in a command line are the same environment's.
      PATH: [chosen && dirname(chosen), env.PATH, dirname(process.execPath)].filter(Boolean).join(delimiter),
      PYTHONPATH: [env.PYTHONPATH, join(packageFolder(), 'libs', 'python', 'src')]
        .filter(Boolean)
        .join(delimiter),
      PYTHONUNBUFFERED: '1',
      PYTHONIOENCODING: 'utf-8',
    },
    addon,
  };
}

/** The files and folders of one attempt. */
export interface Places {
  folder: string;
  results: string;
  outputs: string;
  spool: string;
  dataset?: string;
  model?: string;
  checkpoint?: string;
}

/** Without those that an earlier attempt reported itself, which the script may have no flag for. */
export function givenParams({ params, addedParams }: Claim['task']): Params {
  return Object.fromEntries(Object.entries(params).filter(([key]) => !addedParams.includes(key)));
}

export function scriptEnvironment(
  { task, token, checkpoint }: Claim,
  { url, slot, host }: { url: string; slot: Slot; host: ScriptHost },
  places: Places,
): NodeJS.ProcessEnv {
  const env = {
    ...taskEnvironment(slot, host.addon, host.inherited),
    PWD: places.folder,
    RUNYARD_URL: url,
    RUNYARD_TOKEN: token,
    RUNYARD_PROJECT: task.project,
    RUNYARD_TASK_ID: task.id,
    RUNYARD_PARAMS: JSON.stringify(givenParams(task)),
    RUNYARD_DEVICE: slot.gpu ? 'cuda:0' : 'cpu',
    RUNYARD_DATASET: places.dataset,
    RUNYARD_MODEL: places.model,
    RUNYARD_RESULTS: places.results,
    RUNYARD_OUTPUTS: places.outputs,
    RUNYARD_SPOOL: places.spool,
    RUNYARD_CHECKPOINT: places.checkpoint,
    RUNYARD_CHECKPOINT_STEP: checkpoint?.step.toString(),
    MLFLOW_TRACKING_URI: url,
    MLFLOW_TRACKING_TOKEN: token,
  };
  return Object.fromEntries(Object.entries(env).filter(([, value]) => value !== undefined));
}
