import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const libs = fileURLToPath(new URL('libs', import.meta.url));

// The kernels are compiled once per instruction set, and a process uses only one of them.
const kernelTests = [
  'libs/tensor/kernels.test.ts',
  'libs/tensor/temporal-kernels.test.ts',
  'libs/models/layers.test.ts',
];
const lowerSimdLevels = ['default', 'avx2'];

// These change neither the addon's settings nor the environment, so they need not load every module anew.
const statelessTests = [
  'apps/{api,cli}/**/*.test.ts',
  'libs/{client,data,protocol,python,queue,search,store}/**/*.test.ts',
  'test/{e2e,faults,kafka}/**/*.test.ts',
];

export default defineConfig({
  resolve: { alias: [{ find: /^#([a-z/-]+)$/, replacement: `${libs}/$1/index.ts` }] },
  test: {
    testTimeout: 60_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    // Test files share the cores, so an idle OpenMP thread must sleep, and not spin.
    env: { OMP_WAIT_POLICY: 'passive' },
    projects: [
      { extends: true, test: { name: 'shared process', include: statelessTests, isolate: false } },
      {
        extends: true,
        test: {
          name: 'own process',
          include: ['{apps,libs,scripts,test}/**/*.test.ts'],
          exclude: statelessTests,
        },
      },
      ...lowerSimdLevels.map((level) => ({
        extends: true as const,
        test: {
          name: `simd ${level}`,
          include: kernelTests,
          env: { ATEN_CPU_CAPABILITY: level },
        },
      })),
    ],
  },
});
