import { cat, noGrad, scope, type Tensor, tensor, zerosLike } from '#tensor';
import type { ProcessGroup } from './process-group.ts';

/**
 * Gives each parameter the mean of the workers' gradients, in one exchange. One that has none on any worker keeps
 * none, so that an optimizer passes it over as it would in one process.
 */
export function averageGradients(group: ProcessGroup, parameters: readonly Tensor[]): void {
  const [first] = parameters;
  if (!first) return;
  scope(() => {
    const grads = parameters.map((parameter) => parameter.grad());
    const present = tensor(grads.map((grad) => (grad ? 1 : 0))).to(first.device);
    const flat = grads.map((grad, i) => (grad ?? zerosLike(parameters[i]!)).flatten());
    const parts = [...flat, present];
    const means = group
      .sum_(cat(parts))
      .mul_(1 / group.size)
      .split(parts.map((part) => part.numel));
    const shares = means.at(-1)!.toArray();
    for (const [i, parameter] of parameters.entries()) {
      if (shares[i] === 0) continue;
      // Only a backward pass can give a parameter a gradient to write into.
      if (!grads[i]) parameter.sum().backward();
      noGrad(() => parameter.grad()!.copy_(means[i]!.reshape(...parameter.shape)));
    }
  });
}
