/** Classifiers of documents, which they read as bags of words. */
import { z } from 'zod';
import type { Dataset, Rows, TextDataset } from '#data';
import type { ModelDefinition } from '#models';
import { Module, scope, type Tensor, tensor } from '#tensor';
import { bagOfWords, buildCorpus, encodeCorpus, TokenizerName, type Vocabulary } from '#text';
import { type Classifier, type ClassifierKind, ClassifierParams } from './classifier.ts';
import { ConfigError } from './errors.ts';
import { InputEncoder } from './features.ts';
import { choose } from './params.ts';
import type { ClassifierParts } from './plain-classifier.ts';
import { splitRows } from './rows.ts';
import { vocabularyBytes, vocabularyIn, vocabularyTensor } from './stored-vocabulary.ts';

export const TextParams = z.object({
  tokenizer: TokenizerName.default('words').describe('For text: what a token is'),
  lowercase: z.boolean().default(true).describe('For text: whether to ignore case'),
  min_count: z.int().min(1).default(2).describe('For text: rarer tokens of the training part are unknown'),
  vocabulary_size: z
    .int()
    .min(2)
    .max(1_000_000)
    .default(10_000)
    .describe('For text: the most tokens to know, with the unknown one'),
});

const TextInputs = z.object({
  vocabulary: z.object({ size: z.int().min(1), bytes: z.int().min(1), settings: TextParams }),
  scaling: z.enum(['none', 'row_l1', 'row_l2']),
});
type TextInputs = z.infer<typeof TextInputs>;

export const readsText = (architecture: unknown): boolean =>
  z.object({ inputs: z.object({ vocabulary: z.object({}) }) }).safeParse(architecture).success;

export function requireText(dataset: Dataset): TextDataset {
  if (dataset.kind === 'text') return dataset;
  throw new ConfigError(
    `The model reads text, but the dataset's kind is ${dataset.kind}. Use a dataset of text.`,
  );
}

function learnVocabulary(
  dataset: Dataset,
  rows: Int32Array,
  settings: z.infer<typeof TextParams>,
): Vocabulary {
  const { tokenizer, lowercase, min_count: minCount, vocabulary_size: maxSize } = settings;
  const { vocabulary } = buildCorpus(requireText(dataset), { tokenizer, lowercase, minCount, maxSize }, rows);
  if (vocabulary.size > 1) return vocabulary;
  throw new ConfigError(
    `min_count is ${minCount}, but no token occurs so often in the training part. Lower it.`,
  );
}

class BagOfWords extends Module {
  private readonly vocabulary: Tensor;

  constructor(bytes: number) {
    super();
    this.vocabulary = scope(() => tensor(new Uint8Array(bytes)));
  }

  remember(vocabulary: Vocabulary): void {
    scope(() => void this.vocabulary.copy_(vocabularyTensor(vocabulary)));
  }

  /** A token that occurs n times counts 1 + ln n, so that the commonest do not drown the others. */
  rowsOf(dataset: TextDataset): Rows {
    const vocabulary = vocabularyIn(this.vocabulary);
    const counts = bagOfWords(encodeCorpus(dataset, vocabulary), vocabulary.size);
    return { ...dataset, features: { ...counts, values: counts.values.map((count) => 1 + Math.log(count)) } };
  }
}

function describe(dataset: Dataset, params: Record<string, unknown>, stored?: TextInputs): TextInputs {
  const settings = TextParams.parse(params);
  if (Array.isArray(params.transforms) && params.transforms.length > 0)
    throw new ConfigError('transforms are for images, and this dataset holds text. Leave them out.');
  if (stored) {
    const own = stored.vocabulary.settings;
    const changed = TextParams.keyof().options.find((key) => settings[key] !== own[key]);
    if (!changed) return stored;
    throw new ConfigError(
      `${changed} is ${settings[changed]}, but fine-tuning keeps the model's vocabulary, which was made with ${own[changed]}. Give that.`,
    );
  }
  const { feature_scaling: scaling, split_index: splitIndex } = ClassifierParams.parse(params);
  if (scaling === 'standard')
    throw new ConfigError(
      'feature_scaling is "standard", which would make a bag of words dense. Give row_l2, row_l1 or none.',
    );
  const vocabulary = learnVocabulary(dataset, splitRows(dataset, splitIndex).train, settings);
  return {
    vocabulary: { size: vocabulary.size, bytes: vocabularyBytes(vocabulary).length, settings },
    scaling: scaling === 'auto' ? 'row_l2' : scaling,
  };
}

export function textKind<Network extends Module>(definition: {
  recipe: string;
  models: Readonly<Record<string, ModelDefinition<Network>>>;
  connect(parts: ClassifierParts<Network>): Classifier;
}): ClassifierKind<TextInputs> {
  const { recipe, models } = definition;
  return {
    recipe,
    models,
    storedParams: TextParams.keyof().options,
    Inputs: TextInputs,
    describe,
    labelled: requireText,
    build({ model, params, inputs: { vocabulary, scaling } }, outputs, device) {
      const network = choose('model', model, models)
        .build(params, { inputs: vocabulary.size, outputs })
        .to(device);
      const inputs = new BagOfWords(vocabulary.bytes);
      const encoder = new InputEncoder({ width: vocabulary.size, scaling });
      return {
        network,
        inputs,
        calibrate: (dataset, rows) => inputs.remember(learnVocabulary(dataset, rows, vocabulary.settings)),
        connect: (site) =>
          definition.connect({
            ...site,
            network,
            features: encoder.encode(inputs.rowsOf(requireText(site.dataset))),
          }),
      };
    },
  };
}
