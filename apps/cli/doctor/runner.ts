/** What this machine needs to run built-in tasks. */
import { dirname } from 'node:path';
import { chosenTorch, findBuildTools, findPip, packageFolder, setting, type Torch } from '#local';
import { addonPath } from '#local/addon';
import { attempt, fault, type Finding, ok, skipped, warning } from './finding.ts';
import { checkGpus } from './gpus.ts';
import { outputOf, probeAddon } from './programs.ts';

const LEAST_CMAKE = '3.18';

const setUp = (): string => `"npm run setup" in ${packageFolder()}`;

/** Throws what is amiss, with its fix. */
async function describeBuildTools(): Promise<string> {
  const { cmake, compiler, generator } = findBuildTools();
  const version = /\d+\.\d+(\.\d+)?/.exec(await outputOf(cmake, ['--version']).catch(() => ''))?.[0];
  if (!version || version.localeCompare(LEAST_CMAKE, 'en', { numeric: true }) < 0)
    throw new Error(
      `${cmake} ${version ? `is ${version}` : 'does not run'}. Install CMake ${LEAST_CMAKE} or later.`,
    );
  // Only the preprocessor runs, on nothing.
  const [program, ...flags] = setting('CXX')?.split(/\s+/) ?? [compiler];
  await outputOf(program!, [...flags, '-std=c++20', '-E', '-x', 'c++', '/dev/null']).catch(
    ({ message }: Error) => {
      throw new Error(
        `${compiler} does not take C++20 (${message}). Install g++ 12 or later, and name it in CXX.`,
      );
    },
  );
  return `CMake ${version} with ${generator}, and ${compiler}.`;
}

function checkBuildTools(isBuilt: boolean): Promise<Finding> {
  return describeBuildTools().then(
    (tools) => ok('tools', tools),
    ({ message }: Error) =>
      isBuilt
        ? warning('tools', `The addon is built, but could not be built again. ${message}`)
        : fault('tools', message),
  );
}

function judgeTorch({ folder, isPresent, hasCuda }: Torch): Finding {
  if (isPresent)
    return ok('libtorch', `It is in ${folder}, ${hasCuda ? 'with' : 'without'} the CUDA libraries.`);
  findPip('download LibTorch');
  return warning('libtorch', 'It is not fetched yet.', `The first runner fetches it, as does ${setUp()}.`);
}

function builtAddon(): string | undefined {
  try {
    return addonPath();
  } catch {
    return undefined;
  }
}

async function checkAddon(path: string | undefined): Promise<Finding> {
  const isNamed = Boolean(setting('RUNYARD_ADDON'));
  if (!path && !isNamed)
    return warning(
      'addon',
      'It is not built for these sources.',
      `The first runner builds it, as does ${setUp()}.`,
    );
  // Throws for a named one that is not there.
  const addon = path ?? addonPath();
  const fix = isNamed
    ? 'Correct RUNYARD_ADDON, or unset it to have the addon built.'
    : `Delete ${dirname(addon)}, and the LibTorch folder if it was fetched, and run ${setUp()}.`;
  return probeAddon(addon).then(
    ({ libtorch, simd }) => ok('addon', `It loads and computes, on LibTorch ${libtorch} with ${simd}.`),
    ({ message }: Error) => fault('addon', `${addon} does not work: ${message}.`, fix),
  );
}

export async function checkRunner(): Promise<Finding[]> {
  const path = builtAddon();
  let torch: Torch | undefined;
  const named = 'Not needed, since RUNYARD_ADDON names a built addon.';
  const parts = setting('RUNYARD_ADDON')
    ? [skipped('tools', named), skipped('libtorch', named)]
    : [
        await checkBuildTools(Boolean(path)),
        ...(await attempt('libtorch', () => [judgeTorch((torch = chosenTorch()))])),
      ];
  const addon = await attempt('addon', async () => [await checkAddon(path)]);
  const working = addon[0]!.status === 'ok' ? path : undefined;
  return [...parts, ...addon, ...(await attempt('gpu', () => checkGpus(torch, working)))];
}
