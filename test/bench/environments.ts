/** The peers' Python environments, installed into the cache on first need. */
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { cacheFolder, installOnce, packageFolder } from '#local';
import { fetchPart } from '../../libs/local/pip.ts';
import { withProgress } from '../../libs/local/progress.ts';
import { runTool } from '../../libs/local/tool.ts';
import type { WheelPart } from '../../libs/local/wheels.ts';

const UV: WheelPart = {
  name: 'uv-0.13.15',
  title: 'uv',
  megabytes: 18,
  wheels: { 'uv==0.13.15': '58264a947daa2a6da71cd7d63542c0cb3369e70aec905fa13d936d7c67c93b28' },
  pick: { folder: 'bin', files: ['uv'] },
};

export const peerFile = (name: string): string => join(packageFolder(), 'test', 'bench', 'peers', name);

/** The Python program of an environment that holds `peers/<name>-requirements.txt`. */
export async function pythonFor(name: string): Promise<string> {
  const requirements = peerFile(`${name}-requirements.txt`);
  const key = createHash('sha256').update(readFileSync(requirements)).digest('hex').slice(0, 8);
  const folder = await installOnce(join(cacheFolder(), `peer-${name}-${key}`), async (scratch) => {
    const uv = join(await fetchPart(UV), 'uv');
    const made = join(scratch, 'environment');
    const options = {
      failure: `Could not install the peer ${name}. It needs Python 3.10 to 3.12 and about 6 GB of disk.`,
      env: { VIRTUAL_ENV: made },
    };
    await withProgress(`Installing the peer ${name}`, async () => {
      await runTool(uv, ['venv', '--no-python-downloads', '--python', '>=3.10,<3.13', made], options);
      // Without bytecode, the peer would pay for compiling on every import.
      await runTool(uv, ['pip', 'install', '--compile-bytecode', '--requirement', requirements], options);
    });
    return made;
  });
  return join(folder, 'bin', 'python');
}
