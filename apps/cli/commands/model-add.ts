import { type Command, InvalidArgumentError } from 'commander';
import { DEFAULT_PROJECT, gatherFiles, type Metrics, type Params, type Tags } from '#client';
import { LIMITS } from '#protocol/wire';
import { withHub } from '../connection.ts';
import { paramOption, parsePair, type ProjectOption, storingProjectOption, tagOption } from '../options.ts';
import { report } from '../output.ts';
import { describeModel } from '../views/models.ts';

interface AddOptions extends ProjectOption {
  metric?: Metrics;
  param?: Params;
  tag?: Tags;
  architecture?: string;
}

function parseMetric(text: string, earlier: Metrics = {}): Metrics {
  const [key, value] = Object.entries(parsePair(text))[0]!;
  if (typeof value === 'number' || /^(NaN|-?Infinity)$/.test(String(value)))
    return { ...earlier, [key]: Number(value) };
  throw new InvalidArgumentError('A metric is a number, as in val_accuracy=0.91.');
}

async function add(name: string, paths: string[], options: AddOptions): Promise<void> {
  const { project = DEFAULT_PROJECT, metric: metrics, param: params, tag: tags, architecture } = options;
  const files = await gatherFiles(paths, LIMITS.files);
  // Among other files it keeps its name, which their loader may rely on.
  const isWeights = (file: string): boolean =>
    file === 'weights.safetensors' || (files.length === 1 && file.endsWith('.safetensors'));
  const content = {
    weights: files.find((file) => isWeights(file.name))?.content,
    files: files.filter((file) => !isWeights(file.name)),
  };
  await withHub(async ({ client }) => {
    const model = await client
      .project(project)
      .models.save({ name, metrics, params, tags, architecture, ...content });
    report(model, () => describeModel(model));
  });
}

export function addModelAdd(model: Command): void {
  model
    .command('add')
    .description('store a model from its files')
    .argument('<name>', 'its name, which need not be unique')
    .argument('<path...>', 'files or folders; a lone .safetensors file becomes its weights')
    .addOption(storingProjectOption())
    .option('--metric <key=value>', 'a score of this model; may be repeated', parseMetric)
    .addOption(paramOption())
    .addOption(tagOption())
    .option('--architecture <name>', 'a stored architecture')
    .action(add);
}
