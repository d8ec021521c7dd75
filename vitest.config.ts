import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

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

const SLOW = /libs\/python\/|\/parity\.|\/test\/(e2e|faults|kafka)\//;

/** Or the run ends with one long file, and an idle core. */
class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = ({ moduleId }: TestSpecification): number => (SLOW.test(moduleId) ? 0 : 1);
    return (await super.sort(files)).toSorted((a, b) => rank(a) - rank(b));
  }
}

export default defineConfig({
  resolve: { alias: [{ find: /^#([a-z/-]+)$/, replacement: `${libs}/$1/index.ts` }] },
  test: {
    testTimeout: 60_000,
    hookTimeout: 120_000,
    // One more than two cores, since many tests wait for a lease or a server.
    maxWorkers: 3,
    sequence: { sequencer: SlowFirst },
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
