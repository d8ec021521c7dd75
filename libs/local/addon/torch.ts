import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { SetupError } from '../errors.ts';
import { setting } from '../settings.ts';
import { TORCH_FOR_GPU } from '../wheels.ts';
import { torchFolder, torchPart } from './location.ts';

export interface Torch {
  folder: string;
  /** Whether RUNYARD_TORCH_DIR names it. */
  isOwn: boolean;
  isPresent: boolean;
  /** Whether it has, or will be fetched with, the libraries for a GPU. */
  hasCuda: boolean;
  /** The major release of CUDA that it was built for, if it says. */
  cudaRelease: number | undefined;
}

/** The LibTorch that the settings choose, without fetching it. Throws if they name one that cannot serve. */
export function chosenTorch(): Torch {
  const folder = torchFolder();
  const isOwn = Boolean(setting('RUNYARD_TORCH_DIR'));
  if (isOwn && !['lib', 'include/ATen'].every((part) => existsSync(join(folder, part)))) {
    throw new SetupError(
      `RUNYARD_TORCH_DIR names ${folder}, which lacks lib/ or include/ATen/. ` +
        'Name the torch folder of a PyTorch installation, or an unpacked LibTorch.',
    );
  }
  const versions = join(folder, 'version.py');
  const release = existsSync(versions) && /^cuda\b.*= *'(\d+)\./m.exec(readFileSync(versions, 'utf8'))?.[1];
  return {
    folder,
    isOwn,
    isPresent: existsSync(folder),
    hasCuda: isOwn ? existsSync(join(folder, 'lib', 'libtorch_cuda.so')) : torchPart() === TORCH_FOR_GPU,
    cudaRelease: release ? Number(release) : undefined,
  };
}
