import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve, sep } from 'node:path';
import { SetupError } from '../errors.ts';
import { cacheFolder, packageFolder, setting } from '../settings.ts';
import { partFolder, TORCH_FOR_CPU, TORCH_FOR_GPU, type WheelPart } from '../wheels.ts';

// The driver's own files, natively and under WSL. An nvidia-smi on PATH proves nothing.
const DRIVER_FILES = ['/dev/nvidiactl', '/usr/lib/wsl/lib/libcuda.so.1'];

export const ADDON_FILE = 'runyard.node';

export function torchPart(): WheelPart {
  const chosen = setting('RUNYARD_CUDA');
  if (chosen && chosen !== '0' && chosen !== '1') {
    throw new SetupError(`RUNYARD_CUDA is "${chosen}". Set it to 1 for the CUDA libraries, or 0 for none.`);
  }
  const cuda = chosen ? chosen === '1' : DRIVER_FILES.some((file) => existsSync(file));
  return cuda ? TORCH_FOR_GPU : TORCH_FOR_CPU;
}

export function torchFolder(): string {
  return resolve(setting('RUNYARD_TORCH_DIR') ?? join(partFolder(torchPart()), 'torch'));
}

export function nativeFolder(): string {
  return join(packageFolder(), 'native');
}

export function dependencyFolder(name: string): string {
  return realpathSync(dirname(createRequire(import.meta.url).resolve(`${name}/package.json`)));
}

/** Where the addon is once built: named after a hash of its sources, its headers and its LibTorch. */
export function addonFolder(native = nativeFolder()): string {
  const sources = readdirSync(native, { recursive: true, encoding: 'utf8' })
    .filter((name) => !['test', 'build'].includes(name.split(sep)[0] ?? ''))
    .filter((name) => /(\.(c|cc|cpp|h|hpp|inc|cmake|map)|CMakeLists\.txt)$/.test(name))
    .filter((name) => statSync(join(native, name), { throwIfNoEntry: false })?.isFile())
    .toSorted();
  const torchVersion = join(torchFolder(), 'version.py');

  const hash = createHash('sha256').update(`${process.arch}\0${torchFolder()}\0`);
  // A folder of the user's own may be upgraded in place.
  if (setting('RUNYARD_TORCH_DIR') && existsSync(torchVersion)) hash.update(readFileSync(torchVersion));
  hash.update(readFileSync(join(dependencyFolder('node-addon-api'), 'package.json')));
  for (const name of sources) hash.update(`\0${name}\0`).update(readFileSync(join(native, name)));
  return join(cacheFolder(), 'addons', hash.digest('hex').slice(0, 16));
}

/** The built addon's file. */
export function addonPath(): string {
  const named = setting('RUNYARD_ADDON');
  const path = resolve(named ?? join(addonFolder(), ADDON_FILE));
  if (existsSync(path)) return path;
  throw new SetupError(
    named
      ? `RUNYARD_ADDON names ${path}, which does not exist. Correct it, or unset it to have the addon built.`
      : `The native addon is not built for these sources. Run "npm run setup" in ${packageFolder()}.`,
  );
}
