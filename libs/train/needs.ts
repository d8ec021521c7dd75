/** Whether a stored model fits a dataset and a request. It needs no LibTorch, so the API asks it too. */
import {
  countsOf,
  type Dataset,
  type DatasetSummary,
  describeImages,
  imageOf,
  type ImageShape,
  partOf,
} from '#data';
import { fullName, type Relation, reverseOf } from '#graph';
import type { DatasetFacts, ModelUse } from '#protocol';
import { ConfigError } from './errors.ts';
import type { InputDescription } from './features.ts';
import type { Recipe } from './recipe.ts';
import { NO_SPLIT } from './rows.ts';

const OPTIONS = ['time', 'top_k', 'rows', 'split'] as const;
const KINDS: Record<string, string> = {
  table: 'a table',
  graph: 'a graph',
  events: 'timed events',
  hetero: 'a heterogeneous graph',
  snapshots: 'snapshots',
  text: 'text',
};
const SAME_COLUMNS = 'Use a dataset with the same feature columns as the one that it was trained on.';
const SAME_TYPES = 'Use a dataset with the same types as the one that it was trained on.';
const LISTED_CLASSES = 8;

/** What a stored model asks of a dataset. */
export interface Needs {
  kinds: readonly Dataset['kind'][];
  features?: number;
  image?: ImageShape;
  eventFeatures?: number;
  /** For a model that knows its nodes by their position. */
  nodes?: number;
  /** In a heterogeneous graph, the same two for each type that it reads. */
  nodeTypes?: readonly ({ name: string } & Pick<Needs, 'features' | 'nodes'>)[];
  /** Each must be in the dataset, or be the reverse of one that is. */
  edgeTypes?: readonly Relation[];
  classes?: readonly string[];
  /** The node type that `classes` are of. */
  labelledType?: string;
  /** What a request may set besides ids. With `top_k`, it must give ids. */
  options: readonly (typeof OPTIONS)[number][];
}

export function inputNeeds({
  width,
  one_hot_of: oneHotOf,
}: InputDescription): Pick<Needs, 'features' | 'nodes'> {
  return oneHotOf === undefined ? { features: width } : { nodes: width };
}

export function factsOf(dataset: Dataset): DatasetFacts {
  const { kind, rowCount, labels, splits } = dataset;
  const part = partOf(dataset);
  const events = kind === 'events' ? dataset : undefined;
  return {
    kind,
    summary: {
      nodes: rowCount,
      features: (part ?? dataset).features?.width,
      image: imageOf(dataset.features),
      eventFeatures: (part ?? events)?.eventFeatures?.width,
      ...((kind === 'hetero' || kind === 'snapshots') && countsOf(dataset)),
      ...(part?.snapshotFeatures && { features: part.snapshotFeatures[0]?.width }),
      split: { count: splits.length },
    },
    classes: (kind === 'snapshots' ? dataset.snapshots[0]?.labels : events ? events.eventLabels : labels)
      ?.classes,
  };
}

function listed(classes: readonly string[]): string {
  const shown = classes.slice(0, LISTED_CLASSES).map((name) => JSON.stringify(name.slice(0, 80)));
  return (
    shown.join(', ') + (classes.length > shown.length ? ` and ${classes.length - shown.length} more` : '')
  );
}

function imageProblem(wanted: ImageShape, { image }: Partial<DatasetSummary>): string | undefined {
  const [takes, has] = [describeImages(wanted), image ? describeImages(image) : 'no images'];
  if (takes === has) return undefined;
  const flags = `--image-size ${wanted.height}x${wanted.width} --channels ${wanted.channels}`;
  return `The model takes ${takes}, but the dataset has ${has}. Use images of that shape, or add image files with ${flags}.`;
}

function inputProblem(needs: Needs, { kind, summary }: DatasetFacts): string | undefined {
  if (!needs.kinds.some((each) => each === kind)) {
    const wanted = needs.kinds.map((each) => KINDS[each]).join(' or ');
    return `The model needs ${wanted}, but the dataset holds ${KINDS[kind] ?? kind}. Use a dataset like the one that it was trained on.`;
  }
  const misfit = needs.image && imageProblem(needs.image, summary);
  if (misfit) return misfit;
  for (const [key, noun] of [
    ['features', 'features'],
    ['eventFeatures', 'event features'],
  ] as const) {
    if (needs[key] !== undefined && needs[key] !== summary[key])
      return `The model takes ${needs[key]} ${noun}, but the dataset has ${summary[key] ?? 0}. ${SAME_COLUMNS}`;
  }
  const nodes = summary.nodes ?? summary.rows;
  if (needs.nodes === undefined || needs.nodes === nodes) return undefined;
  return `The model knows only its own ${needs.nodes} nodes, and the dataset has ${nodes}. Use the dataset that it was trained on.`;
}

function typeProblem(needs: Needs, { summary }: DatasetFacts, use?: ModelUse): string | undefined {
  const { nodeTypes = [], edgeTypes = [] } = summary as Partial<DatasetSummary>;
  const names = nodeTypes.map(({ name }) => name);
  for (const { name, features, nodes } of needs.nodeTypes ?? []) {
    const type = nodeTypes.find((each) => each.name === name);
    if (!type)
      return `The model reads the node type ${name}, but the dataset has ${listed(names)}. ${SAME_TYPES}`;
    if (features !== undefined && features !== type.features)
      return `The model takes ${features} features of ${name}, but the dataset has ${type.features ?? 0}. ${SAME_COLUMNS}`;
    if (nodes !== undefined && nodes !== type.nodes)
      return `The model knows only its own ${nodes} nodes of ${name}, and the dataset has ${type.nodes}. Use the dataset that it was trained on.`;
  }
  const present = new Set([...edgeTypes, ...edgeTypes.map(reverseOf)].map(fullName));
  const missing = needs.edgeTypes?.map(fullName).find((name) => !present.has(name));
  if (missing)
    return `The model reads the edge type ${missing}, but the dataset has ${listed(edgeTypes.map(fullName))}. ${SAME_TYPES}`;
  if (use?.node_type === undefined || names.includes(use.node_type)) return undefined;
  const fix = names.length > 0 ? `Give one of ${listed(names)}` : 'Leave it out';
  return `node_type is ${listed([use.node_type])}, but the dataset has no such node type. ${fix}.`;
}

function optionProblem({ options, features, image }: Needs, use: ModelUse): string | undefined {
  const idle = OPTIONS.find((option) => use[option] !== undefined && !options.includes(option));
  if (idle === 'rows') return "rows are for a table's model, and this one reads more than a row. Give ids.";
  if (idle) return `${idle} is ${use[idle]}, but this model has no use for it. Leave it out.`;
  if (use.kind === 'predict' && options.includes('top_k') && !use.ids?.length)
    return 'This model ranks all other nodes for each one asked about, so it needs to know which. Give ids.';
  const odd = use.rows?.findIndex((row) => row.length !== features) ?? -1;
  if (odd < 0) return undefined;
  if (image)
    return `Row ${odd} has ${use.rows![odd]!.length} values, but the model takes ${describeImages(image)}. Give ${features} values, channel by channel and then line by line.`;
  return `Row ${odd} has ${use.rows![odd]!.length} values, but the model takes ${features} features. Give one for each column that it was trained on.`;
}

/** Why a model that gives `known` cannot be scored against labels of `classes`. */
export function unknownClassProblem(
  known: readonly string[],
  classes?: readonly string[],
): string | undefined {
  if (!classes) return 'The dataset has no labels to score against. Add it again with labels, or predict.';
  const given = new Set(known);
  const unknown = classes.filter((name) => !given.has(name));
  if (unknown.length === 0) return undefined;
  return `The dataset has classes that the model cannot give: ${listed(unknown)}. The model's are ${listed(known)}. Fine-tune it on this dataset first.`;
}

function labelProblem(
  needs: Needs,
  { summary, classes }: DatasetFacts,
  { split }: ModelUse,
): string | undefined {
  // The facts tell of a heterogeneous graph's main type only, so the task checks any other.
  if (!needs.classes || (needs.labelledType ?? summary.mainType) !== summary.mainType) return undefined;
  const problem = unknownClassProblem(needs.classes, classes);
  if (problem) return problem;
  const { count = 0 } = (summary.split ?? {}) as { count?: number };
  if (count === 0 && needs.options.includes('split') && split !== 'all') return NO_SPLIT;
  if (typeof split !== 'number' || split < count) return undefined;
  return `split is ${split}, but the dataset's splits are numbered 0 to ${count - 1}. Give one of those.`;
}

/** A recipe's `modelProblem`, from what it reads in a stored architecture. */
export function checkNeeds(needsOf: (architecture: unknown) => Needs): Recipe['modelProblem'] {
  return (architecture, dataset, use) => {
    try {
      const needs = needsOf(architecture);
      return (
        (dataset && (inputProblem(needs, dataset) ?? typeProblem(needs, dataset, use))) ??
        (use && optionProblem(needs, use)) ??
        (dataset && (use?.kind === 'validate' || use?.kind === 'test')
          ? labelProblem(needs, dataset, use)
          : undefined)
      );
    } catch (error) {
      if (error instanceof ConfigError) return error.message;
      throw error;
    }
  };
}
