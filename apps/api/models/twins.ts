/** The built-in models that PyG or PyTorch has the layers of, with how our names become theirs. */
import { z } from 'zod';
import type { ModelRecord } from '#protocol';
import type { TensorEntry } from './safetensors.ts';

interface Twin {
  /** The class of a layer, and PyG's name for it if it is theirs. */
  conv?: string;
  activation: 'relu' | 'elu';
  /** The list that holds the layers. PyG's own GraphSAGE and GCN call it `convs`. */
  list: string;
  names: Record<string, string>;
}

const TWINS: Record<string, Twin> = {
  graphsage: {
    conv: 'SAGEConv',
    activation: 'relu',
    list: 'convs',
    // PyG has the bias on the neighbours' side. The two sides are added, so it is the same.
    names: { 'self.weight': 'lin_r.weight', 'self.bias': 'lin_l.bias', 'neighbors.weight': 'lin_l.weight' },
  },
  gcn: { conv: 'GCNConv', activation: 'relu', list: 'convs', names: { 'linear.weight': 'lin.weight' } },
  gat: {
    conv: 'GATConv',
    activation: 'elu',
    list: 'convs',
    names: { 'linear.weight': 'lin.weight', sourceAttention: 'att_src', targetAttention: 'att_dst' },
  },
  mlp: { activation: 'relu', list: 'layers', names: {} },
};

const Architecture = z.object({
  format: z.literal(1),
  model: z.enum(Object.keys(TWINS)),
  inputs: z.object({
    width: z.int(),
    scaling: z.enum(['none', 'row_l1', 'row_l2', 'standard']),
    scale: z.number().optional(),
    one_hot_of: z.string().optional(),
  }),
  classes: z.array(z.string()),
  params: z.object({
    hidden: z.int(),
    layers: z.int().min(1).max(1000),
    heads: z.int().optional(),
    undirected: z.boolean().optional(),
  }),
});

export type Exportable = Twin & z.infer<typeof Architecture>;

export function twinOf({ recipe, architecture }: ModelRecord): Exportable | undefined {
  const described = recipe === null ? undefined : Architecture.safeParse(architecture).data;
  return described && { ...described, ...TWINS[described.model]! };
}

/** Only the header changes: every tensor's bytes stay where they are. */
export function renamed(
  { list, names }: Exportable,
  entries: Map<string, TensorEntry>,
): Map<string, TensorEntry> {
  return new Map(
    [...entries].map(([name, entry]) => {
      const [, layer, ours] = /^layers\.(\d+)\.(.+)$/.exec(name) ?? [];
      if (!ours) return [name.replace(/^inputs\./, ''), entry];
      const theirs = names[ours] ?? ours;
      const shape = theirs.startsWith('att_') ? [1, ...entry.shape] : entry.shape;
      return [`${list}.${layer}.${theirs}`, { ...entry, shape }];
    }),
  );
}
