import { z } from 'zod';
import { skipInputs } from '../snapshots/params.ts';
import { snapshotRecipe } from '../snapshots/recipe.ts';
import { NOT_SNAPSHOTS } from '../snapshots/sequence.ts';

const task = z
  .enum(['auto', 'classes', 'values'])
  .default('auto')
  .describe(
    "Each node's class in the last snapshot, or its value in the next. auto takes classes if there are any",
  );

export const snapshotNodePrediction = snapshotRecipe({
  name: 'snapshot-node-prediction',
  description: "Predicts nodes' classes, or their next values, from a sequence of snapshots",
  defaultModel: 'gcrn',
  objective: { metric: 'val_loss', goal: 'min' },
  // A convolution blends a node's own last values into its neighbours', and they tell most about its next.
  shape: { task, skip_inputs: skipInputs(true) },
  predictsValues: true,
  taskOf(params, { classes, summary }) {
    const given = task.catch('auto').parse(params.task);
    if (given !== 'auto') return given;
    return summary.values && !classes ? 'values' : 'classes';
  },
  datasetProblem({ kind, summary }) {
    if (kind !== 'events' && kind !== 'snapshots') return NOT_SNAPSHOTS;
    if (summary.labelled || summary.values) return undefined;
    return 'Its nodes have neither classes nor values over time. Add it again with labels.';
  },
});
