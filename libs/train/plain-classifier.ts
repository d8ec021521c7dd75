/** Classifiers of datasets whose rows are all of one type. */
import type { FeatureTable } from '#graph';
import type { ModelDefinition } from '#models';
import type { Module } from '#tensor';
import { type Classifier, type ClassifierKind, ClassifierParams, type Site } from './classifier.ts';
import { describeInputs, InputDescription, InputEncoder } from './features.ts';
import { choose } from './params.ts';

export interface ClassifierParts<Network> extends Site {
  network: Network;
  features: FeatureTable;
}

export function plainKind<Network extends Module>(definition: {
  recipe: string;
  models: Readonly<Record<string, ModelDefinition<Network>>>;
  storedParams: readonly string[];
  connect(parts: ClassifierParts<Network>): Classifier;
}): ClassifierKind<InputDescription> {
  const { recipe, models, storedParams } = definition;
  return {
    recipe,
    models,
    storedParams,
    Inputs: InputDescription,
    describe: (dataset, params, stored) =>
      stored ?? describeInputs(dataset, ClassifierParams.parse(params).feature_scaling),
    labelled: (dataset) => dataset,
    build({ model, params, inputs: described }, outputs, device) {
      const network = choose('model', model, models)
        .build(params, { inputs: described.width, outputs })
        .to(device);
      const inputs = new InputEncoder(described);
      return {
        network,
        inputs,
        scale: described.scale,
        calibrate: (dataset, rows) => inputs.calibrate(dataset, rows),
        connect: (site) => definition.connect({ ...site, network, features: inputs.encode(site.dataset) }),
      };
    },
  };
}
