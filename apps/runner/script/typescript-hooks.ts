/** Module hooks with which Node 20 runs a TypeScript script. Types are dropped, not checked. */
import { readFile } from 'node:fs/promises';
import type { LoadHook, ResolveHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import { transform } from 'esbuild';

/** TypeScript lets `./model.ts` be imported as `./model.js` or `./model`. */
export const resolve: ResolveHook = async (specifier, context, next) => {
  try {
    return await next(specifier, context);
  } catch (error) {
    if (!specifier.startsWith('.')) throw error;
    for (const source of [specifier.replace(/(?:\.(m?)js)?$/, '.$1ts'), `${specifier}/index.ts`]) {
      const found = await Promise.resolve(next(source, context)).catch(() => undefined);
      if (found) return found;
    }
    throw error;
  }
};

export const load: LoadHook = async (url, context, next) => {
  if (!/^file:.*\.m?ts$/.test(url)) return next(url, context);
  const { code } = await transform(await readFile(fileURLToPath(url)), {
    loader: 'ts',
    format: 'esm',
    target: `node${process.versions.node}`,
    sourcemap: 'inline',
    sourcefile: url,
  });
  return { format: 'module', source: code, shortCircuit: true };
};
