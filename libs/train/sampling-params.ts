import { z } from 'zod';
import { MAX_LAYERS } from '#models';
import { count } from './params.ts';

const DEFAULT_LAYERS = 2;
const DEFAULT_FANOUT = 10;

const Fanout = z
  .int()
  .min(-1)
  .max(2 ** 31 - 1);

/** How a static graph is read and sampled. `layers` and `fanouts` each default to what suits the other. */
export const SamplingParams = z.object({
  layers: z.int().min(1).max(MAX_LAYERS).optional().meta({
    default: DEFAULT_LAYERS,
    description: 'Graph layers. If fanouts is a list, as many as it has entries',
  }),
  fanouts: z
    .union([Fanout, z.array(Fanout).min(1).max(MAX_LAYERS)])
    .default(DEFAULT_FANOUT)
    .describe(
      'Neighbours sampled per node at each hop from the seeds outwards, or one number for all hops. -1 takes all',
    ),
  with_replacement: z.boolean().default(false).describe('Whether a neighbour can be drawn twice'),
  full_batch: z
    .boolean()
    .default(false)
    .describe('One step per epoch on the whole graph, ignoring fanouts and batch_size'),
  undirected: z
    .boolean()
    .default(true)
    .describe('Send messages both ways along each edge, and merge repeated edges'),
  inference_batch_size: count(
    16_384,
    'Nodes in each batch of layer-wise inference. Lower it if a GPU runs out of memory',
  ),
});
export type SamplingParams = z.infer<typeof SamplingParams>;

function depthOf({ layers, fanouts }: Partial<SamplingParams>): number {
  return layers ?? (Array.isArray(fanouts) ? fanouts.length : DEFAULT_LAYERS);
}

export function fanoutsPerHop(params: SamplingParams): number[] {
  const { fanouts } = params;
  return Array.isArray(fanouts) ? fanouts : Array.from({ length: depthOf(params) }, () => fanouts);
}

/** Makes a schema that has the keys above fill in `layers`, and refuse a list of fanouts of another length. */
export function withDepthSettled(schema: z.ZodObject): z.ZodObject {
  return schema
    .overwrite((params) => ({ ...params, layers: depthOf(params) }))
    .superRefine(({ layers, fanouts }, context) => {
      if (!Array.isArray(fanouts) || fanouts.length === layers) return;
      context.addIssue({
        code: 'custom',
        path: ['fanouts'],
        message:
          `fanouts is [${fanouts.join(', ')}], but layers is ${layers} and each layer needs one hop. ` +
          'Leave layers out, or give one number as fanouts.',
      });
    });
}
