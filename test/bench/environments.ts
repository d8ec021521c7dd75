import { join } from 'node:path';
import { packageFolder } from '#local';
import { pythonWith } from '../python/environment.ts';

export const peerFile = (name: string): string => join(packageFolder(), 'test', 'bench', 'peers', name);

/** The Python program of an environment that holds `peers/<name>-requirements.txt`. */
export const pythonFor = (name: string): Promise<string> =>
  pythonWith(name, peerFile(`${name}-requirements.txt`));
