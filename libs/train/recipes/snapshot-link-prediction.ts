import { z } from 'zod';
import { snapshotRecipe } from '../snapshots/recipe.ts';
import { NOT_SNAPSHOTS } from '../snapshots/sequence.ts';

const task = z
  .enum(['links', 'edge_labels'])
  .default('links')
  .describe('Which pairs are linked in the next snapshot, or the class of each edge in the last');

export const snapshotLinkPrediction = snapshotRecipe({
  name: 'snapshot-link-prediction',
  description: "Predicts the next snapshot's links, or the labels of edges, from a sequence of snapshots",
  defaultModel: 'evolvegcn-o',
  objective: { metric: 'val_auc', goal: 'max' },
  shape: {
    task,
    negatives: z.int().min(1).max(1000).default(4).describe('Random destinations for each link in training'),
    sign_feature: z
      .int()
      .min(0)
      .nullable()
      .default(null)
      .describe(
        "For edge_labels: the event feature whose sign is the label, from 0. By default the events' labels, or their only feature",
      ),
  },
  predictsValues: false,
  taskOf: (params) => task.catch('links').parse(params.task),
  datasetProblem: ({ kind }) => (kind === 'events' || kind === 'snapshots' ? undefined : NOT_SNAPSHOTS),
});
