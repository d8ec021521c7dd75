import type { Recipe } from '../recipe.ts';
import { classification } from './classification.ts';
import { linkPrediction } from './link-prediction.ts';
import { nodeClassification } from './node-classification.ts';
import { nodeEmbedding } from './node-embedding.ts';
import { snapshotLinkPrediction } from './snapshot-link-prediction.ts';
import { snapshotNodePrediction } from './snapshot-node-prediction.ts';
import { temporalLinkPrediction } from './temporal-link-prediction.ts';
import { temporalNodeClassification } from './temporal-node-classification.ts';
import { wordEmbedding } from './word-embedding.ts';

export const recipes: readonly Recipe[] = [
  nodeClassification,
  classification,
  nodeEmbedding,
  wordEmbedding,
  linkPrediction,
  temporalLinkPrediction,
  temporalNodeClassification,
  snapshotLinkPrediction,
  snapshotNodePrediction,
];
