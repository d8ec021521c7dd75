// What `npm run setup`, `npm start`, `npm test` and `npm run bench` do, and what packing does first.
// It runs in a fresh clone, before anything is installed, so it imports nothing but Node.
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { constants } from 'node:os';
import { join, relative } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

/** @typedef {typeof import('../libs/local/index.ts')} Local */
/** @typedef {typeof import('../test/python/environment.ts')} Python */
/** @typedef {Record<string, { version?: string, optional?: boolean }>} Packages */

const root = fileURLToPath(new URL('..', import.meta.url));
const STDERR = 2;

/** A program that failed, and has said why itself. */
class Failed extends Error {
  /** @param {number} exitCode */
  constructor(exitCode) {
    super();
    this.exitCode = exitCode;
  }
}

/**
 * @param {string} command
 * @param {string[]} args
 * @param {'inherit' | typeof STDERR} stdout Set-up prints to standard error, so that `--json` stays clean.
 * @returns {Promise<void>}
 */
function run(command, args, stdout = 'inherit') {
  const child = spawn(command, args, { cwd: root, stdio: ['inherit', stdout, 'inherit'] });
  // We stay until the child has cleaned up. A terminal sends it Ctrl-C itself, so that is not passed on.
  const ignore = () => {};
  const passOn = () => child.kill('SIGTERM');
  process.on('SIGINT', ignore).on('SIGTERM', passOn);
  return new Promise((resolve, reject) => {
    child.on('error', reject).on('exit', (code, signal) => {
      process.off('SIGINT', ignore).off('SIGTERM', passOn);
      if (code === 0) resolve();
      else reject(new Failed(signal ? 128 + constants.signals[signal] : (code ?? 1)));
    });
  });
}

/**
 * @param {string} path
 * @returns {Promise<unknown>}
 */
function load(path) {
  return import(pathToFileURL(join(root, path)).href);
}

/** @returns {void} */
function checkNode() {
  const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
  if (major < 20 || (major === 20 && minor < 19)) {
    throw new Error(
      `Runyard needs Node 20.19 or later, and this is ${process.version}. Install a newer one.`,
    );
  }
}

/**
 * @param {string} lockfile
 * @returns {Packages}
 */
function packagesIn(lockfile) {
  const path = join(root, lockfile);
  return existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')).packages : {};
}

/** @returns {Promise<void>} */
async function installPackages() {
  const installed = packagesIn('node_modules/.package-lock.json');
  const upToDate = Object.entries(packagesIn('package-lock.json')).every(([path, wanted]) =>
    installed[path]
      ? installed[path].version === wanted.version && existsSync(join(root, path))
      : path === '' || wanted.optional,
  );
  if (upToDate && Object.keys(installed).length > 0) return;
  console.error('Installing npm packages');
  // The npm that runs this script hands its own options down.
  const here = ['--global=false', '--dry-run=false', `--prefix=${root}`];
  const quietly = ['--no-audit', '--no-fund', '--loglevel=error'];
  await run('npm', ['install', '--no-save', '--include=dev', ...here, ...quietly], STDERR);
}

/** @returns {string} What changes whenever something that the compiler reads does. */
function sourceStamp() {
  /** @type {string[]} */
  const folders = JSON.parse(readFileSync(join(root, 'tsconfig.json'), 'utf8')).include;
  const sources = folders
    .filter((folder) => existsSync(join(root, folder)))
    .flatMap((folder) =>
      readdirSync(join(root, folder), { recursive: true, encoding: 'utf8' }).map((name) =>
        join(folder, name),
      ),
    )
    .filter((path) => /(?<!\.test)\.([jt]sx?|css|html|svg)$/.test(path));
  const hash = createHash('sha256');
  for (const path of ['tsconfig.json', 'package-lock.json', ...sources.toSorted()]) {
    const { size, mtimeMs } = statSync(join(root, path));
    hash.update(`${path} ${size} ${mtimeMs}\n`);
  }
  return hash.digest('hex');
}

/** @returns {Promise<void>} */
async function compile() {
  const stampFile = join(root, 'dist', '.sources');
  const stamp = sourceStamp();
  if (existsSync(stampFile) && readFileSync(stampFile, 'utf8') === stamp) return;
  console.error('Compiling TypeScript');
  await run('npm', ['run', '--silent', 'build'], STDERR);
  writeFileSync(stampFile, stamp);
}

/** @returns {Promise<void>} */
async function build() {
  checkNode();
  if (existsSync(join(root, 'tsconfig.json'))) {
    await installPackages();
    await compile();
  } else if (!existsSync(join(root, 'dist'))) {
    throw new Error(
      'This copy of Runyard was installed without its "prepare" script, and has no sources to build. ' +
        'Run "npm pack" in a clone, and install the tarball.',
    );
  }
}

/**
 * npm also prepares a clone at each `npm ci` and `npx runyard` in it, which must stay quick and need no compiler.
 * @returns {boolean} Whether it is being packed, or installed into another project.
 */
function isLeavingClone() {
  const { npm_command: command, npm_config_local_prefix: project = root } = process.env;
  return command === 'pack' || command === 'publish' || relative(project, root) !== '';
}

/** @returns {Promise<Local>} */
async function setUp() {
  await build();
  const local = /** @type {Local} */ (await load('dist/libs/local/index.js'));
  await local.ensureAddon();
  await local.ensureServers();
  return local;
}

/**
 * The Pythons of tests and benchmarks come without bytecode, and must not compile it anew at each import.
 * @returns {void}
 */
function keepBytecode() {
  delete process.env.PYTHONDONTWRITEBYTECODE;
}

/** @type {Record<string, (local: Local, args: string[]) => Promise<void>>} */
const commands = {
  async setup() {
    console.error('Runyard is ready. Try "npm start" or "npx runyard --help".');
  },
  async start(_local, args) {
    await run(process.execPath, ['dist/scripts/first-run.js', ...args]);
  },
  async test(local, args) {
    keepBytecode();
    const nativeTests = await local.buildNativeTests();
    if (nativeTests) await run(nativeTests, ['--gtest_brief=1']);
    else console.error('Skipped the native unit tests: GoogleTest is missing (apt install libgtest-dev).');
    // Now, since no test's time limit allows for the download.
    await /** @type {Python} */ (await load('dist/test/python/environment.js')).testPython();
    await run(join(root, 'node_modules/.bin/vitest'), ['run', ...args]);
  },
  async bench(_local, args) {
    keepBytecode();
    await run(process.execPath, ['dist/test/bench/main.js', ...args]);
  },
};

try {
  const [name = '', ...args] = process.argv.slice(2);
  const command = Object.hasOwn(commands, name) ? commands[name] : undefined;
  if (command) await command(await setUp(), args);
  else if (name !== 'prepare')
    throw new Error(`"${name}" is not one of ${Object.keys(commands).join(', ')}.`);
  else if (isLeavingClone()) await build();
} catch (error) {
  if (!(error instanceof Failed)) console.error(error instanceof Error ? error.message : error);
  process.exitCode = error instanceof Failed ? error.exitCode : 1;
}
