import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { dirname, join, relative } from 'node:path';
import fc from 'fast-check';
import { zipSync } from 'fflate';
import { expect, it, onTestFinished, vi } from 'vitest';

import { scratchFolder } from '#local/testing';
import { snapshotScript } from '../../../libs/client/snapshot.ts';
import { unpackSnapshot } from './unpack.ts';

function folderOf(files: Record<string, string>) {
  const root = fs.realpathSync(scratchFolder());
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(dirname(join(root, name)), { recursive: true });
    fs.writeFileSync(join(root, name), text);
  }
  return root;
}

const git = (cwd: string, ...args: string[]) =>
  execFileSync('git', ['-c', 'user.name=t', '-c', 'user.email=t@example.com', ...args], {
    cwd,
    encoding: 'utf8',
    stdio: 'pipe',
  });

async function unpack(zip: Uint8Array) {
  const folder = scratchFolder();
  fs.writeFileSync(join(folder, 'zip'), zip);
  fs.mkdirSync(join(folder, 'work'));
  await unpackSnapshot(join(folder, 'zip'), join(folder, 'work'));
  return join(folder, 'work');
}

async function roundTrip(folder: string, spec = {}) {
  let zip;
  const upload = async (content) => {
    zip = content;
    return { sha256: createHash('sha256').update(content).digest('hex'), size: content.length };
  };
  const sent = await snapshotScript({ blobs: { upload } }, { script: 'true', ...spec }, folder);
  const copy = await unpack(zip);
  const entries = fs
    .readdirSync(copy, { recursive: true, withFileTypes: true })
    .filter((each) => each.isFile());
  return {
    ...sent,
    copy,
    files: entries.map(({ parentPath, name }) => relative(copy, join(parentPath, name))).sort(),
  };
}

it('keeps names, modes, links and empty folders, under a hash that depends on nothing else', async () => {
  const files = { 'Tribeč 模型 a b%\\.txt': 'x', 'src/run.sh': 'echo', 'empty.txt': '', '...': '' };
  const outside = folderOf({ secret: 'not for the store' });
  const [first, second] = [0o700, 0o775].map((mode) => {
    const root = folderOf(files);
    fs.chmodSync(join(root, 'src/run.sh'), mode);
    fs.utimesSync(join(root, 'empty.txt'), mode, mode);
    fs.mkdirSync(join(root, 'out'));
    fs.symlinkSync(join(root, 'src/run.sh'), join(root, 'inner'));
    fs.symlinkSync(relative(root, outside), join(root, 'outer'));
    return root;
  });
  const { copy, snapshot, files: names } = await roundTrip(first);
  expect(names).toEqual(Object.keys(files).sort());
  expect(fs.statSync(join(copy, 'src/run.sh')).mode & 0o100).toBe(0o100);
  expect(fs.statSync(join(copy, 'empty.txt')).mode & 0o100).toBe(0);
  expect(fs.readdirSync(join(copy, 'out'))).toEqual([]);
  expect(['inner', 'outer'].map((name) => fs.readlinkSync(join(copy, name)))).toEqual([
    'src/run.sh',
    outside,
  ]);
  expect((await roundTrip(second)).snapshot).toEqual({ ...snapshot, git: null });
});

it("honours ignore files without git, and leaves out environments and Runyard's home", async () => {
  const root = folderOf({
    '.gitignore': '\uFEFF*.log\r\n*.csv\r\n',
    '.runyardignore': '!labels.csv\nnotes/',
    'a/.gitignore': '!keep.log',
    ...Object.fromEntries(
      'x.log X.LOG a/keep.log a/x.log labels.csv big.csv notes/n env/pyvenv.cfg __pycache__/m a/node_modules/m home/token'
        .split(' ')
        .map((name) => [name, '']),
    ),
  });
  vi.stubEnv('RUNYARD_HOME', join(root, 'home'));
  onTestFinished(() => void vi.unstubAllEnvs());
  expect((await roundTrip(root)).files).toEqual([
    '.gitignore',
    '.runyardignore',
    'X.LOG',
    'a/.gitignore',
    'a/keep.log',
    'labels.csv',
  ]);
});

it('picks the files that git does', async () => {
  const folders = ['', 'p[1]/', 'p[1]/a/', 'p[1]/a/b/', 'p[1]/b/'];
  const root = folderOf(
    Object.fromEntries(folders.flatMap((folder) => ['x.log', 'y', '#z'].map((name) => [folder + name, '']))),
  );
  git(root, 'init');
  const patterns = [
    '*.log',
    'y',
    '/y',
    'a/',
    'b',
    '/b/',
    'a/*',
    'a/**',
    '**/b/y',
    '*/y',
    '\\#z',
    '#z',
    'y ',
    '?.l[a-z]g',
  ];
  const line = fc
    .tuple(fc.constantFrom('', '', '!'), fc.constantFrom(...patterns))
    .map((parts) => parts.join(''));
  const rules = fc.array(fc.array(line, { maxLength: 3 }), { minLength: 4, maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(rules, async (lists) => {
      lists.forEach((lines, i) => fs.writeFileSync(join(root, folders[i], '.gitignore'), lines.join('\n')));
      const expected = git(join(root, 'p[1]'), 'ls-files', '-zo', '--exclude-standard')
        .split('\0')
        .filter(Boolean);
      expect((await roundTrip(join(root, 'p[1]'))).files).toEqual(expected.sort());
    }),
    { seed: 5, numRuns: 40 },
  );
});

it('records the commit, keeps what was committed by force, and works in an ignored folder', async () => {
  const root = folderOf({
    '.gitignore': '*.bin\nscratch/',
    'kept.bin': '',
    'scratch/try.py': '',
    'scratch/x.bin': '',
  });
  git(root, 'init');
  git(root, 'add', '-f', '.gitignore', 'kept.bin');
  git(root, 'commit', '-m', 'First');
  const commit = git(root, 'rev-parse', 'HEAD').trim();
  expect(await roundTrip(root)).toMatchObject({
    files: ['.gitignore', 'kept.bin'],
    snapshot: { git: { commit, dirty: false } },
  });
  expect((await roundTrip(root, { script: 'try.py', folder: 'scratch' })).files).toEqual(['try.py']);
  fs.writeFileSync(join(root, 'new.py'), '');
  expect((await roundTrip(root)).snapshot.git).toEqual({ commit, dirty: true });
});

it('refuses a script that no runner would get, and a folder that is too big', async () => {
  const root = folderOf({
    '.gitignore': 'hidden.py',
    'hidden.py': '',
    'train.py': '',
    'specs/a': '',
    'big.bin': '',
  });
  await expect(roundTrip(root, { script: 'trian.py' })).rejects.toThrow('There is no file "trian.py"');
  await expect(roundTrip(root, { script: 'hidden.py' })).rejects.toThrow('!hidden.py');
  await expect(roundTrip(join(root, 'specs'), { script: '../train.py' })).rejects.toThrow('Set folder');
  expect((await roundTrip(root, { script: join(root, 'train.py') })).script).toEqual(['./train.py']);
  fs.truncateSync(join(root, 'big.bin'), 50 * 2 ** 30);
  await expect(roundTrip(root)).rejects.toThrow(
    'limit is 200.0 MiB. The biggest files: "big.bin" (51200.0 MiB).',
  );
});

it('writes nothing outside its folder, whatever the zip file says', async () => {
  const outside = scratchFolder();
  const text = Buffer.from('text');
  const link = [Buffer.from(outside), { os: 3, attrs: 0o120777 * 2 ** 16 }];
  for (const files of [
    { '../up': text },
    { [join(outside, 'x')]: text },
    { link, 'link/x': text },
    { link, 'link/x': link },
  ]) {
    await expect(unpack(zipSync(files))).rejects.toThrow('The snapshot cannot be unpacked');
  }
  await expect(unpack(text)).rejects.toThrow('The snapshot cannot be unpacked');
  expect(fs.readdirSync(outside)).toEqual([]);
});
