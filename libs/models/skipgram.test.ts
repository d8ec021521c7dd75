import { afterEach, describe, expect, it } from 'vitest';
import { Adam, noGrad, scope, tensor, useKernels, zerosLike } from '#tensor';
import { expectClose, fixture } from '../../test/oracle/fixtures.ts';
import { SkipGram } from './skipgram.ts';

afterEach(() => useKernels('fused'));

describe.each(['fused', 'aten'])('skip-gram on %s kernels', (kernels) => {
  it("has PyTorch's loss, gradients and sparse Adam steps", () =>
    scope(() => {
      useKernels(kernels);
      const answers = fixture('embeddings', 'skip_gram.');
      const model = new SkipGram(30, 19);
      model.loadStateDict(new Map(['centers', 'contexts'].map((name) => [name, answers[name]])));
      const optimizer = new Adam(model.parameters(), { lr: 0.1, eps: 1e-30 });
      for (const step of [0, 1]) {
        const { loss, gradients } = model.forward(answers[`walks${step}`], answers[`negatives${step}`], 2);
        expectClose(loss, answers[`loss${step}`]);
        for (const [table, rows, grad] of gradients) {
          const name = `${table === model.centers ? 'centers' : 'contexts'}_grad${step}`;
          expectClose(
            noGrad(() => zerosLike(table).putRows_(rows, grad)),
            answers[name],
            1e-5,
            name,
          );
          optimizer.stepRows(table, rows, grad);
        }
      }
      expectClose(model.centers, answers.centers_after);
    }));

  it('has no loss for walks that never leave their start, and refuses a node that it lacks', () =>
    scope(() => {
      useKernels(kernels);
      const model = new SkipGram(3, 4);
      const step = (...walk) =>
        model.forward(tensor(Int32Array.from(walk), [1, 2]), tensor(Int32Array.of(0, 1), [1, 2, 1]), 5);
      const { loss, gradients } = step(2, -1);
      expect(loss.item()).toBeCloseTo(0, 10);
      expect(gradients[0][1].toArray()).toEqual([2]);
      expect(gradients.map(([, , grad]) => grad.abs().sum().item())).toEqual([0, 0]);
      expect(() => step(2, 3)).toThrow(/out of range/);
    }));
});
