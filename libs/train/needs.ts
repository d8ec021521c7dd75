/** Whether a stored model fits a dataset and a request. It needs no LibTorch, so the API asks it too. */
import type { Dataset } from '#data';
import type { DatasetFacts, ModelUse } from '#protocol';
import { ConfigError } from './errors.ts';
import type { Recipe } from './recipe.ts';
import { NO_SPLIT } from './rows.ts';

const OPTIONS = ['time', 'top_k', 'rows', 'split'] as const;
const KINDS: Record<string, string> = { table: 'a table', graph: 'a graph', events: 'timed events' };
const SAME_COLUMNS = 'Use a dataset with the same feature columns as the one that it was trained on.';
const LISTED_CLASSES = 8;

/** What a stored model asks of a dataset. */
export interface Needs {
  kinds: readonly Dataset['kind'][];
  features?: number;
  eventFeatures?: number;
  /** For a model that knows its nodes by their position. */
  nodes?: number;
  classes?: readonly string[];
  /** What a request may set besides ids. With `top_k`, it must give ids. */
  options: readonly (typeof OPTIONS)[number][];
}

export function factsOf(dataset: Dataset): DatasetFacts {
  const { kind, rowCount, features, labels, splits } = dataset;
  const events = kind === 'events' ? dataset : undefined;
  return {
    kind,
    summary: {
      nodes: rowCount,
      features: features?.width,
      eventFeatures: events?.eventFeatures?.width,
      split: { count: splits.length },
    },
    classes: (events ? events.eventLabels : labels)?.classes,
  };
}

function listed(classes: readonly string[]): string {
  const shown = classes.slice(0, LISTED_CLASSES).map((name) => JSON.stringify(name.slice(0, 80)));
  return (
    shown.join(', ') + (classes.length > shown.length ? ` and ${classes.length - shown.length} more` : '')
  );
}

function inputProblem(needs: Needs, { kind, summary }: DatasetFacts): string | undefined {
  if (!needs.kinds.some((each) => each === kind)) {
    const wanted = needs.kinds.map((each) => KINDS[each]).join(' or ');
    return `The model needs ${wanted}, but the dataset holds ${KINDS[kind] ?? kind}. Use a dataset like the one that it was trained on.`;
  }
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

function optionProblem({ options, features }: Needs, use: ModelUse): string | undefined {
  const idle = OPTIONS.find((option) => use[option] !== undefined && !options.includes(option));
  if (idle === 'rows') return "rows are for a table's model, and this one reads more than a row. Give ids.";
  if (idle) return `${idle} is ${use[idle]}, but this model has no use for it. Leave it out.`;
  if (use.kind === 'predict' && options.includes('top_k') && !use.ids?.length)
    return 'A link model scores every target for each node, so it needs to know which. Give ids.';
  const odd = use.rows?.findIndex((row) => row.length !== features) ?? -1;
  if (odd < 0) return undefined;
  return `Row ${odd} has ${use.rows![odd]!.length} values, but the model takes ${features} features. Give one for each column that it was trained on.`;
}

function labelProblem(
  needs: Needs,
  { summary, classes }: DatasetFacts,
  { split }: ModelUse,
): string | undefined {
  if (!needs.classes) return undefined;
  if (!classes) return 'The dataset has no labels to score against. Add it again with labels, or predict.';
  const known = new Set(needs.classes);
  const unknown = classes.filter((name) => !known.has(name));
  if (unknown.length > 0) {
    return `The dataset has classes that the model cannot give: ${listed(unknown)}. The model's are ${listed(needs.classes)}. Fine-tune it on this dataset first.`;
  }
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
        (dataset && inputProblem(needs, dataset)) ??
        (use && optionProblem(needs, use)) ??
        (dataset && use && use.kind !== 'predict' ? labelProblem(needs, dataset, use) : undefined)
      );
    } catch (error) {
      if (error instanceof ConfigError) return error.message;
      throw error;
    }
  };
}
