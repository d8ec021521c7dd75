import { aggregate, type Edges, type Linear, type Matrix, SparseMatrix, type Tensor } from '#tensor';

// Gathering a float from a random row takes about as long as this many multiply-adds in a dense product.
const GATHER_COST = 8;

/**
 * Aggregates and projects, in whichever order is cheaper. The two commute only because `projection` has no bias.
 */
export function propagate(
  x: Matrix,
  projection: Pick<Linear, 'weight' | 'forward'>,
  edges: Edges,
  options: Parameters<typeof aggregate>[2],
): Tensor {
  const [outputs, inputs] = [projection.weight.size(0), projection.weight.size(1)];
  const cost = (projectedRows: number, gatheredWidth: number): number =>
    projectedRows * inputs * outputs + GATHER_COST * edges.sources.size(0) * gatheredWidth;
  if (x instanceof SparseMatrix || cost(x.size(0), outputs) < cost(edges.offsets.size(0) - 1, inputs)) {
    return aggregate(projection.forward(x), edges, options);
  }
  return projection.forward(aggregate(x, edges, options));
}
