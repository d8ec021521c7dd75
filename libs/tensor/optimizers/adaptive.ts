/** Rules that scale each element's step by its past squared gradients. All but Ftrl are PyTorch's. */
import { blend_, defineOptimizer } from './optimizer.ts';

/** Duchi et al., 2011. */
export const Adagrad = defineOptimizer({
  settings: { initialAccumulator: ['nonNegative', 0], eps: ['nonNegative', 1e-10] },
  slots: ({ initialAccumulator }) => ({ squares: initialAccumulator }),
  update({ parameter, grad, slots: { squares }, lr }, { eps }) {
    squares.add_(grad.pow(2));
    parameter.add_(grad.div(squares.sqrt().add(eps)), -lr);
  },
});

/** Zeiler, 2012, whose rule has an `lr` of 1. */
export const Adadelta = defineOptimizer({
  settings: { rho: ['fraction', 0.9], eps: ['nonNegative', 1e-6] },
  slots: () => ({ squares: 0, moves: 0 }),
  update({ parameter, grad, slots: { squares, moves }, lr }, { rho, eps }) {
    blend_(squares, grad.pow(2), rho);
    const move = moves.add(eps).div(squares.add(eps)).sqrt().mul(grad);
    blend_(moves, move.pow(2), rho);
    parameter.add_(move, -lr);
  },
});

/** Tieleman and Hinton, 2012. `rho` is PyTorch's `alpha`. */
export const RmsProp = defineOptimizer({
  settings: {
    rho: ['fraction', 0.99],
    eps: ['nonNegative', 1e-8],
    momentum: ['fraction', 0],
    centered: false,
  },
  slots: ({ momentum, centered }) => ({
    squares: 0,
    mean: centered ? 0 : undefined,
    velocity: momentum > 0 ? 0 : undefined,
  }),
  update({ parameter, grad, slots: { squares, mean, velocity }, lr }, { rho, eps, momentum, centered }) {
    blend_(squares, grad.pow(2), rho);
    // Rounding can take a steady gradient's variance below 0.
    const variance = centered ? squares.sub(blend_(mean, grad, rho).pow(2)).clamp(0) : squares;
    const move = grad.div(variance.sqrt().add(eps));
    parameter.add_(momentum > 0 ? velocity.mul_(momentum).add_(move) : move, -lr);
  },
});

/** McMahan et al., 2013, in Keras's form. Weights are rebuilt from `linear`, so the first step all but erases them. */
export const Ftrl = defineOptimizer({
  settings: {
    initialAccumulator: ['nonNegative', 0.1],
    lrPower: ['nonPositive', -0.5],
    l1: ['nonNegative', 0],
    l2: ['nonNegative', 0],
    shrinkage: ['nonNegative', 0],
    beta: ['nonNegative', 0],
  },
  slots: ({ initialAccumulator }) => ({ squares: initialAccumulator, linear: 0 }),
  update({ parameter, grad, slots: { squares, linear }, lr }, { lrPower, l1, l2, shrinkage, beta }) {
    // The rule divides by the rate, which a schedule may take to 0.
    if (lr === 0) return;
    const before = squares.pow(-lrPower);
    const after = squares.add_(grad.pow(2)).pow(-lrPower);
    linear.add_(grad).add_(parameter, 2 * shrinkage);
    linear.add_(after.sub(before).mul(parameter), -1 / lr);
    const curvature = after.div(lr).add(beta / lr + 2 * l2);
    parameter.copy_(linear.clamp(-l1, l1).sub(linear).div(curvature).maskedFill(curvature.eq(0), 0));
  },
});
