import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { copyFile, mkdir } from 'node:fs/promises';
import { availableParallelism, totalmem } from 'node:os';
import { join } from 'node:path';
import { SetupError } from '../errors.ts';
import { installOnce, lockForWork } from '../install.ts';
import { fetchPart } from '../pip.ts';
import { findProgram, missingPrerequisite, requireProgram } from '../programs.ts';
import { withProgress } from '../progress.ts';
import { cacheFolder, setting } from '../settings.ts';
import { runTool } from '../tool.ts';
import { ADDON_FILE, addonFolder, dependencyFolder, nativeFolder, torchPart } from './location.ts';
import { chosenTorch } from './torch.ts';

const PURPOSE = 'build its native addon';
const BYTES_PER_COMPILER = 2 * 2 ** 30;

interface Build {
  folder: string;
  hasTarget(target: string): Promise<boolean>;
  make(target: string, label: string): Promise<void>;
}

export function findBuildTools(): { cmake: string; compiler: string; generator: string } {
  const cmake = requireProgram('cmake', PURPOSE, 'cmake');
  const compiler = setting('CXX') ?? findProgram('c++', 'g++', 'clang++');
  if (!compiler) throw missingPrerequisite('a C++20 compiler', PURPOSE, 'g++');
  if (findProgram('ninja')) return { cmake, compiler, generator: 'Ninja' };
  requireProgram('make', PURPOSE, 'make');
  return { cmake, compiler, generator: 'Unix Makefiles' };
}

async function ensureTorch(): Promise<string> {
  const { folder, isOwn } = chosenTorch();
  if (!isOwn) await fetchPart(torchPart());
  return folder;
}

/** Configures this checkout's build folder, which is kept so that an edit recompiles little. */
async function withBuild<T>(work: (build: Build) => Promise<T>): Promise<T> {
  // Tools first: a missing compiler should not be found out after a long download.
  const { cmake, generator } = findBuildTools();
  const configuration = [
    `-S${nativeFolder()}`,
    `-G${generator}`,
    '-DCMAKE_BUILD_TYPE=Release',
    `-DTORCH_DIR=${await ensureTorch()}`,
    `-DNODE_ADDON_API_DIR=${dependencyFolder('node-addon-api')}`,
    `-DNODE_API_HEADERS_DIR=${join(dependencyFolder('node-api-headers'), 'include')}`,
  ];
  const key = createHash('sha256')
    .update(JSON.stringify([configuration, setting('CXX')]))
    .digest('hex');
  const folder = join(cacheFolder(), 'builds', key.slice(0, 16));
  const failure = 'The native build failed. It needs CMake 3.18 or later, and g++ 12 or its equal.';
  const jobs = Math.max(1, Math.min(availableParallelism(), Math.floor(totalmem() / BYTES_PER_COMPILER)));

  const hasTarget = async (target: string): Promise<boolean> => {
    let targets = '';
    const onOutput = (text: string): void => void (targets += text);
    await runTool(cmake, ['--build', folder, '--target', 'help'], { failure, onOutput });
    return targets.split(/[\s:]+/).includes(target);
  };
  const make = async (target: string, label: string): Promise<void> => {
    let steps = '';
    const onOutput = (text: string): void => void (steps = /\[ *(\d+\/\d+|\d+%)\]/.exec(text)?.[1] ?? steps);
    const args = ['--build', folder, '--target', target, '--parallel', String(jobs)];
    await withProgress(
      label,
      () => runTool(cmake, args, { failure, onOutput }),
      () => steps,
    );
  };

  const lock = await lockForWork(`${folder}.lock`, 'the native build');
  try {
    await runTool(cmake, [...configuration, `-B${folder}`], { failure });
    return await work({ folder, hasTarget, make });
  } finally {
    lock.release();
  }
}

/** Fetches LibTorch and builds the addon, unless that is done already or `RUNYARD_ADDON` names one. */
export async function ensureAddon(): Promise<void> {
  if (setting('RUNYARD_ADDON')) return;
  const target = addonFolder();
  // The addon finds LibTorch by its path, so one that was deleted from the cache must come back.
  if (existsSync(target)) await ensureTorch();
  await installOnce(target, (scratch) =>
    withBuild(async (build) => {
      await build.make('runyard', 'Building the native addon');
      if (addonFolder() !== target) throw new SetupError('native/ changed during the build. Build again.');
      const built = join(scratch, 'addon');
      await mkdir(built);
      await copyFile(join(build.folder, ADDON_FILE), join(built, ADDON_FILE));
      return built;
    }),
  );
}

/** The build folder, whose compile_commands.json tells editors and clang-tidy how each file is compiled. */
export function configureBuild(): Promise<string> {
  return withBuild(async ({ folder }) => folder);
}

/** The program that holds the native unit tests, or undefined where GoogleTest is not installed. */
export function buildNativeTests(): Promise<string | undefined> {
  return withBuild(async (build) => {
    if (!(await build.hasTarget('native_tests'))) return undefined;
    await build.make('native_tests', 'Building the native tests');
    return join(build.folder, 'native_tests');
  });
}
