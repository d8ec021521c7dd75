import { z } from 'zod';
import { type TextDataset, trainingDocuments } from '#data';
import { randomSampler } from '#loading';
import { type SkipGram, wordModels } from '#models';
import { type Arena, loadSafetensors, manualSeed, saveSafetensors, scope, tensor, withArena } from '#tensor';
import { buildCorpus, type Corpus, TokenizerName, type Vocabulary } from '#text';
import { withUnitLength } from '../embedding/scores.ts';
import { ConfigError } from '../errors.ts';
import { fit, type TrainingBatch } from '../fit.ts';
import { ofSplit } from '../metrics.ts';
import { checkNeeds } from '../needs.ts';
import { choose, count, describeModels, type FitParams, paramsSchema } from '../params.ts';
import { embeddingsOf } from '../predictions.ts';
import type { LoadedModel, Placement, Recipe } from '../recipe.ts';
import type { Metrics, Run, StoredModel } from '../run.ts';
import { deriveSeed } from '../seeds.ts';
import { loadWeights, readArchitecture } from '../stored-state.ts';
import { vocabularyIn, vocabularyTensor } from '../stored-vocabulary.ts';
import { requireText } from '../text-classifier.ts';
import type { QuestionPart } from '../words/analogies.ts';
import { nearestWords } from '../words/nearest.ts';
import { textParts, type TextPart } from '../words/parts.ts';
import { WindowParams, Windows, wordsIn } from '../words/passages.ts';
import { scoreWords } from '../words/scores.ts';

const RECIPE = 'word-embedding';
const MONITORS = ['val_loss', 'val_auc', 'val_analogy_accuracy'] as const;
/** With the optimizer's state and the best epoch's copy, a checkpoint holds each number eight times. */
const MAX_VALUES = 125_000_000;

const WordParams = WindowParams.extend({
  tokenizer: TokenizerName.default('words').describe('What a token is'),
  lowercase: z.boolean().default(true).describe('Whether to ignore case'),
  min_count: count(5, 'Rarer words of the training part get no vector'),
  vocabulary_size: count(1_000_000, 'The most words that get a vector'),
});

const Architecture = z.object({
  format: z.literal(1, 'This runner reads format 1. Upgrade it'),
  recipe: z.literal(RECIPE),
  model: z.string(),
  words: z.int(),
  params: WordParams.extend({ width: z.int() }),
});
type Architecture = z.infer<typeof Architecture>;
type Params = FitParams & Architecture['params'];

const build = ({ model, params, words }: Architecture): SkipGram =>
  choose('model', model, wordModels).build(params, { wordCount: words });

const storedVocabulary = ({ weights }: StoredModel): Vocabulary =>
  scope(() => vocabularyIn(loadSafetensors(weights).tensors.get('vocabulary')!));

function loadVectors(network: SkipGram, { weights }: StoredModel): void {
  scope(() =>
    loadWeights(
      network.stateDict(),
      new Map([...loadSafetensors(weights).tensors].filter(([name]) => name !== 'vocabulary')),
    ),
  );
}

function learnVocabulary(dataset: TextDataset, params: Params): Corpus & { vocabulary: Vocabulary } {
  const { tokenizer, lowercase, min_count: minCount, vocabulary_size: maxSize, width } = params;
  const learned = buildCorpus(
    dataset,
    { tokenizer, lowercase, minCount, maxSize, unknown: null },
    trainingDocuments(dataset),
  );
  const { size } = learned.vocabulary;
  if (size < 2)
    throw new ConfigError(
      `min_count is ${minCount}, but fewer than two words occur so often. Lower it, or use more text.`,
    );
  if (size * width <= MAX_VALUES) return learned;
  throw new ConfigError(
    `The vectors of ${size} words would hold ${size * width} numbers, past the limit of ${MAX_VALUES}. Lower width or vocabulary_size.`,
  );
}

/** A window sampler for each part, made once for each corpus. */
function windowsFor(vocabulary: Vocabulary, params: WindowParams, arena: Arena): (part: TextPart) => Windows {
  const made = new Map<Corpus, Windows>();
  return ({ corpus }) => {
    if (!made.has(corpus))
      made.set(
        corpus,
        arena.run(() => new Windows(corpus, vocabulary, params)),
      );
    return made.get(corpus)!;
  };
}

function* epochOf(
  network: SkipGram,
  windows: Windows,
  { passages }: TextPart,
  size: number,
  seed: number,
): Generator<TrainingBatch> {
  const order = Array.from(randomSampler(passages.length, { seed }).indices(0), (i) => passages[i]!);
  let step = 0;
  for (const batch of windows.batches(order, size)) {
    const drawSeed = deriveSeed(seed, 'windows', step++);
    yield {
      size: wordsIn(batch),
      loss(optimizer) {
        const drawn = windows.draw(batch, drawSeed);
        if (!drawn) return tensor([0]);
        const { loss, gradients } = network.forward(...drawn);
        for (const gradient of gradients) optimizer.stepRows(...gradient);
        return loss;
      },
    };
  }
}

function trainWords(params: Params, dataset: TextDataset, run: Run, inputModel?: StoredModel): Promise<void> {
  return withArena(async (arena) => {
    const learned = inputModel ? undefined : learnVocabulary(dataset, params);
    const vocabulary = learned?.vocabulary ?? storedVocabulary(inputModel!);
    const parts = textParts(dataset, vocabulary, learned);
    const architecture = Architecture.parse({
      format: 1,
      recipe: RECIPE,
      model: params.model,
      words: vocabulary.size,
      params,
    });
    run.print(`Learning ${vocabulary.size} vectors from ${wordsIn(parts.train.passages)} words.`);
    manualSeed(deriveSeed(params.seed, 'weights'));
    const network = arena.run(() => build(architecture).to(run.device));
    if (inputModel) loadVectors(network, inputModel);
    const windowsOf = windowsFor(vocabulary, params, arena);
    const score = (part: 'val' | 'test'): Metrics =>
      ofSplit(
        part,
        scoreWords(network, vocabulary, {
          text: { ...parts[part], windows: windowsOf(parts[part]) },
          analogies: dataset.analogies,
          part,
        }),
      );
    const validate = async (): Promise<Metrics> => {
      const metrics = score('val');
      if (params.monitor in metrics) return metrics;
      throw new ConfigError(
        params.monitor === 'val_analogy_accuracy'
          ? 'monitor is val_analogy_accuracy, but the dataset has no analogy whose words all have vectors. Monitor val_loss.'
          : 'The text is too short to validate on: no two words that are held out stay side by side. Use more text, or lower min_count and subsample.',
      );
    };
    const batches = (seed: number): Iterable<TrainingBatch> =>
      epochOf(network, windowsOf(parts.train), parts.train, params.batch_size, seed);
    const best = await fit({ network, batches, validate }, params, run);
    const tested = score('test');
    run.log(tested, best.epoch);
    const weights = scope(() =>
      saveSafetensors(new Map([...network.stateDict(), ['vocabulary', vocabularyTensor(vocabulary)]])),
    );
    await run.saveModel({ architecture, weights, metrics: { ...best.metrics, ...tested }, step: best.epoch });
  });
}

function loadWords(model: StoredModel, { dataset: given, device }: Placement): LoadedModel {
  const dataset = requireText(given);
  const architecture = readArchitecture(Architecture, model.architecture);
  const [network, vocabulary] = [build(architecture).to(device), storedVocabulary(model)];
  loadVectors(network, model);
  const directions = scope(() => withUnitLength(network.centers.detach()));
  return {
    evaluate: ({ part, split }) =>
      withArena(async (arena) => {
        const held = textParts(dataset, vocabulary)[part];
        const text = { ...held, windows: windowsFor(vocabulary, architecture.params, arena)(held) };
        const questions: QuestionPart = split === 'all' ? split : part;
        const metrics = scoreWords(network, vocabulary, {
          text,
          analogies: dataset.analogies,
          part: questions,
        });
        if (Object.keys(metrics).length > 0) return ofSplit(part, metrics);
        throw new ConfigError(
          "The dataset has too few of the model's words to score it on. Use text or analogies in its language.",
        );
      }),
    predict: (query) => nearestWords(vocabulary, directions, query),
    embed: async () => embeddingsOf({ rowCount: vocabulary.size, ids: vocabulary.words }, network.centers),
  };
}

export const wordEmbedding: Recipe = {
  name: RECIPE,
  description: 'Learns a vector for each word of a text',
  defaultModel: 'skipgram',
  models: describeModels(wordModels, (name, model) =>
    paramsSchema(name, model, { monitors: MONITORS, shape: WordParams.shape, steps: 'rows' }),
  ),
  metrics: [
    ...['auc', 'loss', 'analogy_accuracy', 'analogies'].flatMap((score) => [`val_${score}`, `test_${score}`]),
    'train_loss',
  ],
  objective: { metric: 'val_auc', goal: 'max' },
  datasetProblem({ kind, summary }) {
    if (kind !== 'text') return 'It holds no text. Add a text file, or a table with --text-column.';
    return summary.words ? undefined : 'It has only analogies. Add them again in one folder with a text.';
  },
  modelProblem: checkNeeds((architecture) => {
    readArchitecture(Architecture, architecture);
    return { kinds: ['text'], options: ['top_k', 'split'] };
  }),
  train: (params, dataset, run, inputModel) =>
    trainWords(params as typeof params & Params, requireText(dataset), run, inputModel),
  load: loadWords,
};
