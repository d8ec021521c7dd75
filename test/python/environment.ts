/** Python environments for tests and benchmark peers, installed into the cache on first need. */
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

/** The Python program that has PyTorch, PyG, MLflow, Optuna and scikit-learn. */
export const testPython = (): Promise<string> =>
  pythonWith('tests', join(packageFolder(), 'test', 'python', 'requirements.txt'));

/** The Python program of an environment that holds the file `requirements`. */
export async function pythonWith(name: string, requirements: string): Promise<string> {
  const key = createHash('sha256').update(readFileSync(requirements)).digest('hex').slice(0, 8);
  const folder = await installOnce(join(cacheFolder(), `peer-${name}-${key}`), async (scratch) => {
    const uv = join(await fetchPart(UV), 'uv');
    const made = join(scratch, 'environment');
    const options = {
      failure: `Could not install the Python packages for ${name}. It needs Python 3.10 to 3.12 and about 6 GB of disk.`,
      env: { VIRTUAL_ENV: made },
    };
    await withProgress(`Installing the Python packages for ${name}`, async () => {
      await runTool(uv, ['venv', '--no-python-downloads', '--python', '>=3.10,<3.13', made], options);
      await runTool(uv, ['pip', 'install', '--requirement', requirements], options);
    });
    return made;
  });
  return join(folder, 'bin', 'python');
}
