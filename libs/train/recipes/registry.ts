import type { Recipe } from '../recipe.ts';
import { classification } from './classification.ts';
import { nodeClassification } from './node-classification.ts';

export const recipes: readonly Recipe[] = [nodeClassification, classification];
