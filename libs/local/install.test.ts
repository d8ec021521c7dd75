import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { zipSync } from 'fflate';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { installOnce } from './install.ts';
import { tryLock } from './lock.ts';
import { fetchPart } from './pip.ts';
import { findProgram } from './programs.ts';
import { keptSecret } from './secrets.ts';
import { inOtherProcess, scratchFolder, until } from './testing/index.ts';
import { CORA, partFolder } from './wheels.ts';

afterEach(() => vi.unstubAllEnvs());

describe('installOnce', () => {
  it('does the work once when processes race', async () => {
    const folder = scratchFolder();
    const racers = [1, 2, 3, 4].map(() =>
      inOtherProcess(`
        import fs from 'node:fs';
        const target = await local.installOnce('${folder}/part', async (scratch) => {
          fs.appendFileSync('${folder}/makers', 'x');
          fs.mkdirSync(scratch + '/out');
          await new Promise((resolve) => setTimeout(resolve, 200));
          fs.writeFileSync(scratch + '/out/file', 'whole');
          return scratch + '/out';
        });
        console.log(fs.readFileSync(target + '/file', 'utf8'));`),
    );
    await Promise.all(racers.map(({ closed }) => closed));
    expect(racers.map(({ stdout }) => stdout)).toEqual(Array(4).fill('whole\n'));
    expect(readFileSync(join(folder, 'makers'), 'utf8')).toBe('x');
  });

  it('starts afresh after an installer was killed', async () => {
    const target = join(scratchFolder(), 'part');
    const installer = inOtherProcess(`
      import fs from 'node:fs';
      await local.installOnce('${target}', async (scratch) => {
        fs.writeFileSync(scratch + '/half', '');
        console.log('working');
        await new Promise((resolve) => setTimeout(resolve, 600_000));
      });`);
    await until(() => installer.stdout);
    installer.child.kill('SIGKILL');
    expect(existsSync(target)).toBe(false);
    await installOnce(target, async (scratch) => scratch);
    expect(readdirSync(target)).toEqual([]);
  });
});

describe('fetchPart', () => {
  it('refuses a wheel with another hash, and installs nothing', async () => {
    const wheels = scratchFolder();
    const metadata = new TextEncoder().encode(
      'Metadata-Version: 2.1\nName: graphdatascience\nVersion: 2.2\n',
    );
    const wheel = zipSync({ 'graphdatascience-2.2.dist-info/METADATA': metadata });
    writeFileSync(join(wheels, 'graphdatascience-2.2-py3-none-any.whl'), wheel);
    vi.stubEnv('PIP_NO_INDEX', '1');
    vi.stubEnv('PIP_FIND_LINKS', wheels);
    vi.stubEnv('RUNYARD_CACHE', scratchFolder());
    await expect(fetchPart(CORA)).rejects.toThrow(/Could not download Cora[^]*DO NOT MATCH THE HASHES/);
    expect(existsSync(partFolder(CORA))).toBe(false);
  });

  it('names a missing pip with its fix', async () => {
    const bin = join(scratchFolder(), 'bin');
    mkdirSync(bin);
    symlinkSync(findProgram('flock'), join(bin, 'flock'));
    vi.stubEnv('PATH', bin);
    vi.stubEnv('RUNYARD_CACHE', scratchFolder());
    await expect(fetchPart(CORA)).rejects.toThrow(/needs pip to download Cora.*apt install python3-pip/);
  });
});

it('lets readers share a lock and keeps a writer out', async () => {
  const path = join(scratchFolder(), 'lock');
  const readers = [await tryLock(path, 'shared'), await tryLock(path, 'shared')];
  readers[0].release();
  expect(await tryLock(path)).toBeUndefined();
  readers[1].release();
  const writer = await tryLock(path);
  expect(await tryLock(path, 'shared')).toBeUndefined();
  writer.release();
});

it('gives racing callers one secret', async () => {
  const path = join(scratchFolder(), 'token');
  const secrets = await Promise.all(Array.from({ length: 8 }, () => keptSecret(path)));
  expect(new Set(secrets).size).toBe(1);
  expect(secrets[0]).toMatch(/^[0-9a-f]{48}$/);
});
