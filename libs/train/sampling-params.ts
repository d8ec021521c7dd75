import { z } from 'zod';
import type { GraphOptions, SamplingOptions } from '#graph';
import { MAX_LAYERS } from '#models';
import { ConfigError } from './errors.ts';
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
  sampler: z
    .enum(['uniform', 'weight', 'top-k'])
    .default('uniform')
    .describe(
      "How neighbours are drawn in training: all alike, in proportion to their edges' weights, or the heaviest",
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

/** What a loader takes from the parameters. */
export function samplingOptions(
  params: SamplingParams,
): Required<Pick<SamplingOptions, 'fanouts' | 'withReplacement' | 'strategy'>> {
  return {
    fanouts: fanoutsPerHop(params),
    withReplacement: params.with_replacement,
    strategy: params.sampler,
  };
}

/** What a graph needs to be sampled so. Weights are copied only for a sampler that reads them. */
export function graphOptions(
  { undirected, sampler }: Pick<SamplingParams, 'undirected' | 'sampler'>,
  { weights }: { weights?: Float32Array },
): GraphOptions {
  if (sampler === 'uniform') return { undirected };
  if (weights) return { undirected, weights };
  throw new ConfigError(
    `sampler is ${sampler}, but the dataset's edges have no weights. Add it again with weights, or leave sampler out.`,
  );
}

/** Makes a schema that has the keys above fill in `layers`, and refuse a list of fanouts of another length. */
export function withDepthSettled(schema: z.ZodObject): z.ZodObject {
  return schema
    .overwrite((params) => ({ ...params, layers: depthOf(params) }))
    .superRefine(({ layers, fanouts, sampler, with_replacement: replaces }, context) => {
      if (sampler === 'top-k' && replaces) {
        const message = 'with_replacement is true, but top-k takes each edge once. Leave it out.';
        context.addIssue({ code: 'custom', path: ['with_replacement'], message });
      }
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
