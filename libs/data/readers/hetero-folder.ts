/** A folder with a table for each type of node and of edge. */
import type { EdgeType, NodeType } from '../dataset.ts';
import { counted, DataError } from '../errors.ts';
import { heightOf } from '../features.ts';
import { heteroDataset } from '../hetero.ts';
import type { CheckedOptions } from '../options.ts';
import { EDGE_ATTRIBUTE_OPTIONS } from '../tables/edge-attributes.ts';
import { EDGE_OPTIONS } from '../tables/edge-ends.ts';
import { readTypedEdges } from '../tables/edges.ts';
import { findColumn, namedColumn, NONE } from '../tables/roles.ts';
import { ROW_OPTIONS } from '../tables/rows.ts';
import type { Table } from '../tables/table.ts';
import { readFeatureFile } from './feature-file.ts';
import { findTypes, type EdgeFiles, type NodeFiles } from './hetero-files.ts';
import { readNodes } from './nodes.ts';
import { TEXT_OPTIONS, type Reader } from './reader.ts';

const COLUMN_OPTIONS = [
  'idColumn',
  'labelColumn',
  'splitColumn',
  ...EDGE_OPTIONS,
  'weightColumn',
  'edgeLabelColumn',
] as const;
const LIST_OPTIONS = ['featureColumns', 'ignoreColumns'] as const;

/** A flag that names a column holds for each table that has it. */
function optionsFor(table: Table | undefined, options: CheckedOptions): CheckedOptions {
  const own = { ...options };
  const has = (name: string): boolean => name === NONE || (!!table && !!findColumn(table, name));
  for (const option of COLUMN_OPTIONS) if (own[option] !== undefined && !has(own[option])) delete own[option];
  for (const option of LIST_OPTIONS) own[option] = own[option]?.filter(has);
  // Labels that were asked for are the only ones.
  if (options.labelColumn !== undefined) own.labelColumn ??= NONE;
  return own;
}

function checkColumnsExist(tables: readonly Table[], options: CheckedOptions): void {
  for (const option of [...COLUMN_OPTIONS, ...LIST_OPTIONS]) {
    for (const name of [options[option] ?? []].flat()) {
      if (name !== NONE && !tables.some((table) => findColumn(table, name)))
        namedColumn(tables[0]!, name, option);
    }
  }
}

async function readNodeType(
  { name, table, features }: NodeFiles,
  options: CheckedOptions,
  notes: string[],
): Promise<NodeType> {
  const own = optionsFor(await table?.table(), options);
  const { featureNames: _, ...rows } = await readNodes({ nodes: table, features }, own, notes);
  return { name, ...rows };
}

async function readEdgeType(
  files: EdgeFiles,
  nodeTypes: ReadonlyMap<NodeFiles, NodeType>,
  options: CheckedOptions,
  notes: string[],
): Promise<EdgeType> {
  const table = files.rows;
  const known = (type: NodeFiles): NodeType => ({
    ...nodeTypes.get(type)!,
    name: (type.table ?? type.features)!.name,
  });
  const layout = {
    nodes: [known(files.source), known(files.target)] as const,
    ends: files.ends,
    wantsFeatures: !files.features,
  };
  const edges = readTypedEdges(table, layout, optionsFor(table, options), notes);
  if (files.features) {
    edges.features = await readFeatureFile(files.features, undefined, optionsFor(undefined, options), notes);
    const height = heightOf(edges.features);
    if (height !== table.rowCount) {
      throw new DataError(
        `${files.features.name} has ${counted(height, 'row')} of features, but ${table.name} has ` +
          `${counted(table.rowCount, 'edge')}. Give one row for each edge.`,
      );
    }
    notes.push(`Read ${files.features.name}: one row of features per edge, in the order of ${table.name}.`);
  }
  return { source: files.source.name, name: files.name, target: files.target.name, ...edges };
}

const rankOf = ({ labels, splits }: NodeType): number => (!labels ? 2 : splits.length > 0 ? 0 : 1);

export const heteroFolder: Reader = {
  form: 'a folder with a table for each type of node and edge, such as paper.csv, author.csv and paper_author.csv',
  async read({ files, options }) {
    if (
      options.edgesFile !== undefined ||
      options.nodesFile !== undefined ||
      (options.timeColumn !== undefined && options.timeColumn !== NONE)
    )
      return undefined;
    const types = await findTypes(files);
    if (!types) return undefined;
    const all = [...types.nodes, ...types.edges];
    if (options.featuresFile === NONE) for (const type of all) if (type.table) delete type.features;
    const nodeTables = await Promise.all(types.nodes.flatMap(({ table }) => (table ? [table.table()] : [])));
    checkColumnsExist([...nodeTables, ...types.edges.map(({ rows }) => rows)], options);

    const notes: string[] = [];
    const nodeTypes = new Map<NodeFiles, NodeType>();
    for (const type of types.nodes) nodeTypes.set(type, await readNodeType(type, options, notes));
    const edgeTypes: EdgeType[] = [];
    for (const type of types.edges) edgeTypes.push(await readEdgeType(type, nodeTypes, options, notes));
    return {
      dataset: heteroDataset(
        [...nodeTypes.values()].sort((a, b) => rankOf(a) - rankOf(b)),
        edgeTypes,
      ),
      files: all.flatMap(({ table, features }) => [table, features]).filter((file) => file !== undefined),
      options: [
        ...TEXT_OPTIONS,
        ...ROW_OPTIONS,
        ...EDGE_OPTIONS,
        ...EDGE_ATTRIBUTE_OPTIONS,
        'featureRows',
        ...(options.featuresFile === NONE ? (['featuresFile'] as const) : []),
      ],
      notes,
    };
  },
};
