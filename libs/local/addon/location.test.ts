import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, it, vi } from 'vitest';
import { findProgram } from '../programs.ts';
import { scratchFolder } from '../testing/index.ts';
import { ensureAddon } from './build.ts';
import { addonFolder, addonPath, torchPart } from './location.ts';

afterEach(() => vi.unstubAllEnvs());

it('keys the addon by its sources and its LibTorch, and not by its tests', () => {
  const native = scratchFolder();
  mkdirSync(join(native, 'test'));
  writeFileSync(join(native, 'a.cpp'), 'one');
  const first = addonFolder(native);
  writeFileSync(join(native, 'test', 'a_test.cpp'), '');
  expect(addonFolder(native)).toBe(first);
  writeFileSync(join(native, 'a.cpp'), 'two');
  const second = addonFolder(native);
  vi.stubEnv('RUNYARD_TORCH_DIR', scratchFolder());
  expect(new Set([first, second, addonFolder(native)]).size).toBe(3);
});

it('says how to get an addon that is not there', () => {
  vi.stubEnv('RUNYARD_CACHE', scratchFolder());
  vi.stubEnv('RUNYARD_ADDON', '');
  expect(addonPath).toThrow(/not built.*npm run setup/);
  vi.stubEnv('RUNYARD_ADDON', '/no/such.node');
  expect(addonPath).toThrow('RUNYARD_ADDON names /no/such.node');
});

it('chooses the CUDA download when told to, but not because of an nvidia-smi', () => {
  const before = torchPart();
  const bin = scratchFolder();
  writeFileSync(join(bin, 'nvidia-smi'), '#!/bin/sh\necho "0, GPU-0, Stand-in, 1024"\n', { mode: 0o755 });
  vi.stubEnv('PATH', bin);
  expect(torchPart()).toBe(before);
  vi.stubEnv('RUNYARD_CUDA', '1');
  expect(Object.keys(torchPart().wheels).join()).toContain('nvidia-cublas');
});

it('names a missing CMake before it downloads anything', async () => {
  const bin = scratchFolder();
  symlinkSync(findProgram('flock'), join(bin, 'flock'));
  vi.stubEnv('PATH', bin);
  vi.stubEnv('RUNYARD_ADDON', '');
  vi.stubEnv('RUNYARD_CACHE', scratchFolder());
  await expect(ensureAddon()).rejects.toThrow(/needs cmake.*apt install cmake/);
});
