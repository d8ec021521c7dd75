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

export default defineConfig({
  resolve: { alias: [{ find: /^#([a-z/-]+)$/, replacement: `${libs}/$1/index.ts` }] },
  test: {
    testTimeout: 60_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    // Test files share the cores, so an idle OpenMP thread must sleep, and not spin.
    env: { OMP_WAIT_POLICY: 'passive' },
    projects: [
      { extends: true, test: { name: 'all', include: ['{apps,libs,scripts,test}/**/*.test.ts'] } },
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
