import { spawnSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { SetupError } from './errors.ts';
import { installOnce, pickFiles } from './install.ts';
import { findProgram, missingPrerequisite } from './programs.ts';
import { withProgress } from './progress.ts';
import { runTool } from './tool.ts';
import { partFolder, type WheelPart } from './wheels.ts';

// No Python runs the wheels, so pip is told which to take whatever the user's own Python is.
const WHEEL_TAGS = [
  '--only-binary=:all:',
  '--implementation=cp',
  '--python-version=3.11',
  '--abi=cp311',
  '--platform=manylinux2014_x86_64',
  ...[18, 24, 25, 26, 27, 28].map((glibc) => `--platform=manylinux_2_${glibc}_x86_64`),
];

export function findPip(purpose: string): [string, ...string[]] {
  const program = findProgram('pip3', 'pip');
  if (program) return [program];
  const python = findProgram('python3', 'python');
  if (python && spawnSync(python, ['-m', 'pip', '--version']).status === 0) return [python, '-m', 'pip'];
  throw missingPrerequisite('pip', purpose, 'python3-pip');
}

/** pip draws its own bar only on a terminal of its own, so we weigh what it has written. */
function downloadedMegabytes(temporary: string): number {
  try {
    const files = readdirSync(temporary)
      .filter((name) => name.startsWith('pip-unpack-'))
      .flatMap((name) => readdirSync(join(temporary, name)).map((file) => join(temporary, name, file)));
    return Math.round(files.reduce((bytes, file) => bytes + statSync(file).size, 0) / 1e6);
  } catch {
    return 0;
  }
}

/** Unpacks a part's wheels into the cache on first need, and returns its folder. */
export function fetchPart(part: WheelPart): Promise<string> {
  return installOnce(partFolder(part), async (scratch) => {
    if (part.instead && (process.platform !== 'linux' || process.arch !== 'x64')) {
      throw new SetupError(
        `Runyard can fetch ${part.title} for Linux on x86-64 only, and this is ` +
          `${process.platform} on ${process.arch}. Instead, ${part.instead}.`,
      );
    }
    const [pip, ...pipArgs] = findPip(`download ${part.title}`);
    const requirements = join(scratch, 'requirements.txt');
    const unpacked = join(scratch, 'unpacked');
    const temporary = join(scratch, 'tmp');
    await mkdir(temporary);
    const pins = Object.entries(part.wheels).map(([wheel, hash]) => `${wheel} --hash=sha256:${hash}\n`);
    await writeFile(requirements, pins.join(''));

    const install = ['install', '--no-deps', '--no-compile', '--no-cache-dir', '--no-input', ...WHEEL_TAGS];
    const what = ['--require-hashes', '--requirement', requirements, '--target', unpacked];
    let unpacking = false;
    await withProgress(
      `Fetching ${part.title} (${part.megabytes} MB)`,
      () =>
        runTool(pip, [...pipArgs, ...install, ...what], {
          failure:
            `Could not download ${part.title}. Check the disk, and that pip reaches its index` +
            (part.instead ? `; or ${part.instead}.` : '.'),
          // /tmp is often too small, and from another file system the result would be copied, not moved.
          env: { TMPDIR: temporary, PIP_USER: '0', PIP_REQUIRE_VIRTUALENV: '0' },
          onOutput: (text) => (unpacking ||= text.includes('Installing collected')),
        }),
      () => (unpacking ? 'unpacking' : `${downloadedMegabytes(temporary)} MB`),
    );
    if (!part.pick) return unpacked;
    return pickFiles(join(unpacked, part.pick.folder), part.pick.files, scratch);
  });
}
