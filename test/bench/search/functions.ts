/** Functions to minimize, whose least values are known. */
import type { Dimension, Params } from '#protocol';

export interface TestFunction {
  name: string;
  space: Record<string, Dimension>;
  minimum: number;
  at(point: Params): number;
}

const branin: TestFunction = {
  name: 'branin',
  space: { x: { min: -5, max: 10 }, y: { min: 0, max: 15 } },
  minimum: 5 / (4 * Math.PI),
  at(point) {
    const { x, y } = point as { x: number; y: number };
    const valley = y - (5.1 * x ** 2) / (4 * Math.PI ** 2) + (5 * x) / Math.PI - 6;
    return valley ** 2 + 10 * (1 - 1 / (8 * Math.PI)) * Math.cos(x) + 10;
  },
};

const WELLS = [
  { depth: 1, steepness: [10, 3, 17, 3.5, 1.7, 8], centre: [1312, 1696, 5569, 124, 8283, 5886] },
  { depth: 1.2, steepness: [0.05, 10, 17, 0.1, 8, 14], centre: [2329, 4135, 8307, 3736, 1004, 9991] },
  { depth: 3, steepness: [3, 3.5, 1.7, 10, 17, 8], centre: [2348, 1451, 3522, 2883, 3047, 6650] },
  { depth: 3.2, steepness: [17, 8, 0.05, 10, 0.1, 14], centre: [4047, 8828, 8732, 5743, 1091, 381] },
];

const hartmann6: TestFunction = {
  name: 'hartmann-6',
  space: Object.fromEntries([0, 1, 2, 3, 4, 5].map((axis) => [`x${axis}`, { min: 0, max: 1 }])),
  minimum: -3.32237,
  at: (point) =>
    WELLS.reduce((sum, { depth, steepness, centre }) => {
      const distance = steepness.reduce(
        (total, factor, axis) => total + factor * (Number(point[`x${axis}`]) - centre[axis]! / 1e4) ** 2,
        0,
      );
      return sum - depth * Math.exp(-distance);
    }, 0),
};

/** Each has its own best learning rate, so the two parameters cannot be tuned apart. */
const OPTIMIZERS: Record<string, { lr: number; cost: number }> = {
  sgd: { lr: 1e-1, cost: 0.1 },
  adam: { lr: 1e-3, cost: 0 },
  rmsprop: { lr: 3e-4, cost: 0.2 },
  adagrad: { lr: 1e-2, cost: 0.4 },
};
const ACTIVATIONS: Record<string, number> = { sigmoid: 0.5, tanh: 0.2, relu: 0 };

const mixed: TestFunction = {
  name: 'mixed log and categorical',
  space: {
    optimizer: { values: Object.keys(OPTIMIZERS) },
    activation: { values: Object.keys(ACTIVATIONS) },
    lr: { min: 1e-6, max: 1, log: true },
    decay: { min: 1e-8, max: 0.1, log: true },
  },
  minimum: 0,
  at(point) {
    const { lr, cost } = OPTIMIZERS[String(point.optimizer)]!;
    const misses =
      0.3 * Math.log10(Number(point.lr) / lr) ** 2 + 0.1 * Math.log10(Number(point.decay) / 1e-4) ** 2;
    return cost + ACTIVATIONS[String(point.activation)]! + misses;
  },
};

export const TEST_FUNCTIONS = [branin, hartmann6, mixed];
