/** Installs the working tree as a user would, outside the checkout. */
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { findPip, packageFolder, packageVersion } from '#local';
import { ADD_GRAPH, graphSpec, writeGraph } from './harness/data.ts';
import { type Launch, outputOf, Sandbox } from './harness/sandbox.ts';
import { skipUnless } from './harness/skip.ts';

const SLOW = { timeout: 600_000 };
const QUICKLY = ['--prefer-offline', '--no-audit', '--no-fund'];
/** A version manager installs under a folder that starts with a dot. */
const PROJECT = '.my project';

/** The sandbox drops npm's variables, but these lead to the registry. */
const NPM_NETWORK = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => /^npm_config_(registry|cafile|\w*proxy)$/.test(name)),
);

const manifest = JSON.parse(readFileSync(join(packageFolder(), 'package.json'), 'utf8'));
const LIBRARIES = Object.keys(manifest.exports).flatMap((path) => /^\.\/(\w+)$/.exec(path)?.[1] ?? []);

const CONSUMER = `
${LIBRARIES.map((name) => `import * as ${name} from 'runyard/${name}';`).join('\n')}

// @ts-expect-error Were the types lost, this would pass.
const wrong: string = tensor.ones([1]).item();
// @ts-expect-error Likewise for a type that crosses from one library to another.
const status: client.TaskRecord['status'] = 'lost';

const run = await client.startRun();
run.setResults({
  sum: tensor.ones([3]).sum().item(),
  libraries: [${LIBRARIES.join(', ')}].filter((library) => Object.keys(library).length > 0).length,
});
await run.end();
`;

let origin: Sandbox;
let clone: string;
let hasRegistry: boolean;

function runIn(sandbox: Sandbox, folder: string, words: string[], { env }: Launch = {}) {
  return outputOf(sandbox.spawn(['env', '-C', folder, ...words], { env: { ...NPM_NETWORK, ...env } }));
}

beforeAll(async () => {
  origin = new Sandbox();
  clone = join(origin.folder, 'a clone');
  const listing = ['ls-files', '-z', '--cached', '--others', '--exclude-standard'];
  for (const file of execFileSync('git', listing, { cwd: packageFolder(), encoding: 'utf8' }).split('\0')) {
    const path = join(packageFolder(), file);
    if (file && existsSync(path)) cpSync(path, join(clone, file));
  }
  const git = ['git', '-c', 'user.name=Test', '-c', 'user.email=test@example.com'];
  for (const words of ['init -q', 'add -f .', 'commit -q --no-gpg-sign --no-verify -m Copy'])
    await runIn(origin, clone, [...git, ...words.split(' ')]);
  const ask = [
    'npm',
    'view',
    'yaml',
    'name',
    '--prefer-online',
    '--fetch-retries=0',
    '--fetch-timeout=10000',
  ];
  // With a cache, npm answers even when it reaches nothing.
  const empty = `--cache=${join(origin.folder, 'npm-cache')}`;
  hasRegistry = (await origin.spawn([...ask, empty], { env: NPM_NETWORK }).ended) === 0;
});
afterAll(() => origin.remove());

const SOURCES = {
  async 'npm pack'() {
    // The git URL's test builds. A build here would rewrite dist/ under the other tests.
    const pack = ['npm', 'pack', '--json', '--ignore-scripts', '--pack-destination', origin.folder];
    const [{ filename, files }] = JSON.parse(await runIn(origin, packageFolder(), pack));
    const unwanted = /\.test\.|\/testing\/|^(dist\/)?test\/|(?<!\.d)\.ts$|\.(map|pyc)$/;
    expect(files.filter(({ path }) => unwanted.test(path) && !path.startsWith('examples/'))).toEqual([]);
    return join(origin.folder, filename);
  },
  'a git URL': async () => `git+${pathToFileURL(clone)}`,
};

it.concurrent.for(Object.keys(SOURCES))(
  'does the main job when installed from %s',
  SLOW,
  async (from, test) => {
    skipUnless(test, hasRegistry, "npm's registry is out of reach");
    const { expect } = test;
    const sandbox = new Sandbox();
    test.onTestFinished(() => sandbox.remove());
    const project = join(sandbox.folder, PROJECT);
    sandbox.write(`${PROJECT}/package.json`, { type: 'module' });
    const nodeTypes = `@types/node@${manifest.devDependencies['@types/node']}`;
    await runIn(sandbox, project, ['npm', 'install', ...QUICKLY, await SOURCES[from](), nodeTypes]);

    // With no compiler, the addon can only come from the cache.
    const env = { CXX: '/bin/false' };
    const bin = join(project, 'node_modules/.bin/runyard');
    const runyard = async (...args: string[]) =>
      JSON.parse(await outputOf(sandbox.spawn([bin, ...args, '--json'], { env })));
    // From its own folder, since a script's snapshot holds the working folder.
    const runScript = async (path: string) =>
      JSON.parse(await runIn(sandbox, dirname(path), [bin, 'run', path, '--json'], { env }));
    const up = sandbox.spawn([bin, 'up', '--port', '0', '--json'], { env });
    await expect.poll(() => up.code !== undefined || up.stdout.endsWith('\n}\n'), SLOW).toBe(true);
    expect(up.code, up.stderr).toBeUndefined();

    writeGraph(sandbox);
    await runyard(...ADD_GRAPH);
    const search = { algorithm: 'grid', space: { lr: { values: [0.05, 1e-9] } } };
    await runyard('run', sandbox.write('sweep.json', graphSpec({ search })));
    expect(await runyard('best', '--project', 'lab')).toMatchObject({ params: { lr: 0.05 } });

    const { url } = JSON.parse(up.stdout);
    const [, script] = /src="(.+?\.js)"/.exec(await (await fetch(url)).text())!;
    expect((await fetch(new URL(script!, url))).headers.get('content-type')).toContain('javascript');

    const consumer = sandbox.write(`${PROJECT}/job/consumer.ts`, CONSUMER);
    const tsc = [join(packageFolder(), 'node_modules/.bin/tsc'), '--noEmit', '--strict', '--types', 'node'];
    const check = sandbox.spawn(['env', '-C', project, ...tsc, '--module', 'nodenext', consumer]);
    expect(await check.ended, check.stdout).toBe(0);
    expect((await runScript(consumer)).results).toEqual({ sum: 3, libraries: LIBRARIES.length });

    const python = sandbox.write('python/job.py', 'import runyard\nprint("where:", runyard.__file__)\n');
    const { id } = await runScript(python);
    const output = await outputOf(sandbox.spawn([bin, 'task', 'logs', id]));
    expect(output).toContain(`where: ${project}/node_modules/runyard/`);

    // What the messages about a missing addon suggest.
    await runIn(sandbox, join(project, 'node_modules/runyard'), ['npm', 'run', 'setup'], { env });
    up.signal('SIGINT');
    expect(await up.ended, up.stderr).toBe(0);
  },
);

it.concurrent(
  'builds the Python client as a wheel, which imports in a new environment',
  SLOW,
  async (test) => {
    const pip = findPip('build the wheel');
    const ask = ['index', 'versions', 'setuptools', '--retries=0', '--timeout=10', '--no-cache-dir'];
    skipUnless(test, (await origin.spawn([...pip, ...ask]).ended) === 0, "pip's index is out of reach");
    const { expect } = test;
    // A copy, since the build leaves files in its source.
    const [source, wheels, venv] = ['python', 'wheels', 'a venv'].map((name) => join(origin.folder, name));
    cpSync(join(clone, 'libs/python'), source, { recursive: true });
    await outputOf(origin.spawn([...pip, 'wheel', '--no-deps', '--wheel-dir', wheels, source]));
    const wheel = `runyard-${packageVersion()}-py3-none-any.whl`;
    expect(readdirSync(wheels)).toEqual([wheel]);

    await outputOf(origin.spawn(['python3', '-m', 'venv', '--without-pip', venv]));
    const python = join(venv, 'bin/python');
    await outputOf(origin.spawn([...pip, '--python', python, 'install', '--no-index', join(wheels, wheel)]));
    const where =
      'import runyard, runyard.launch, runyard.worker.attempt; print(runyard.__path__[0], end="")';
    const installed = await outputOf(origin.spawn([python, '-I', '-c', where]));
    expect(installed).toContain(venv);
    const filesIn = (folder: string) =>
      readdirSync(folder, { recursive: true, encoding: 'utf8' })
        .filter((name) => !name.includes('__pycache__'))
        .toSorted();
    expect(filesIn(installed)).toEqual(filesIn(join(clone, 'libs/python/src/runyard')));
    expect(filesIn(installed)).toContain('py.typed');
  },
);
