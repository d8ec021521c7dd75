/** Classifiers of datasets whose rows are all of one type. */
import type { FeatureTable } from '#graph';
import type { ModelDefinition } from '#models';
import type { Module, Tensor } from '#tensor';
import { type Classifier, type ClassifierKind, ClassifierParams, type Site } from './classifier.ts';
import { describeInputs, InputDescription, InputEncoder } from './features.ts';
import { ImageInputs } from './image-inputs.ts';
import { choose } from './params.ts';

export interface ClassifierParts<Network> extends Site {
  network: Network;
  features: FeatureTable;
  /** Transforms a batch of images, if the parameters list any transforms. */
  prepare?(rows: Tensor, training: boolean): Tensor;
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
      const images = ImageInputs.for(described, params.transforms, device);
      const sizes = images?.sizes ?? { inputs: described.width, image: described.image };
      const network = choose('model', model, models)
        .build(params, { ...sizes, outputs })
        .to(device);
      const inputs = images ?? new InputEncoder(described);
      return {
        network,
        inputs,
        scale: described.scale,
        calibrate: (dataset, rows) => inputs.calibrate(dataset, rows),
        connect: (site) =>
          definition.connect({
            ...site,
            network,
            features: inputs.encode(site.dataset),
            prepare: images?.prepare.bind(images),
          }),
      };
    },
  };
}
