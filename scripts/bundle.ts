/**
 * Joins the modules of each program in dist/, in place: loading hundreds of files one by one is half of a start.
 * The libraries stay as the compiler left them.
 */
import { readFile, rm } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { build, type Plugin } from 'esbuild';
import { packageFolder } from '#local';
import { buildDashboard } from './dashboard.ts';

const PROGRAMS = ['cli/main', 'cli/stack/host', 'runner/task/main', 'runner/serving/main'];
const CHUNKS = 'chunks';
const dist = join(packageFolder(), 'dist');

/** A module finds its neighbours by its own address, so it keeps the one that it had. */
const keepAddresses: Plugin = {
  name: 'keep-addresses',
  setup(bundler) {
    bundler.onLoad({ filter: /\.js$/ }, async ({ path }) => {
      const fromLocal = JSON.stringify(relative(join(dist, 'libs', 'local'), path));
      const address = `new URL(${fromLocal}, import.meta.resolve('#local')).href`;
      return { contents: (await readFile(path, 'utf8')).replaceAll('import.meta.url', () => address) };
    });
  },
};

await buildDashboard();
await rm(join(dist, CHUNKS), { recursive: true, force: true });
await build({
  entryPoints: PROGRAMS.map((program) => join(dist, 'apps', `${program}.js`)),
  outbase: dist,
  outdir: dist,
  allowOverwrite: true,
  chunkNames: `${CHUNKS}/[name]-[hash]`,
  bundle: true,
  splitting: true,
  packages: 'external',
  platform: 'node',
  format: 'esm',
  sourcemap: true,
  plugins: [keepAddresses],
});
