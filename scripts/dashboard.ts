import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { build } from 'esbuild';
import { packageFolder } from '#local';

/** Bundles apps/web into dist/web, from where the API serves it. */
export async function buildDashboard(): Promise<void> {
  const [source, outdir] = [join(packageFolder(), 'apps', 'web'), join(packageFolder(), 'dist', 'web')];
  await rm(outdir, { recursive: true, force: true });
  await build({
    entryPoints: ['main.tsx', 'index.html', 'icon.svg'].map((name) => join(source, name)),
    loader: { '.html': 'copy', '.svg': 'copy' },
    outdir,
    bundle: true,
    splitting: true,
    format: 'esm',
    minify: true,
  });
}
