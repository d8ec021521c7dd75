/** One file with a graph's nodes and edges: GEXF, GraphML, or JSON as NetworkX, D3 and Cytoscape write it. */
import { DataError, quote } from '../errors.ts';
import { type Elements, isGraphXml, parseGraphXml } from '../formats/graph-xml.ts';
import { type Fields, isFields } from '../formats/json.ts';
import { ENCODING_FIX, normalizeText } from '../formats/text.ts';
import { checkLimit } from '../limits.ts';
import type { CheckedOptions } from '../options.ts';
import { soleJson, type SourceFile } from '../source.ts';
import { tableFromJson, tableOfObjects } from '../tables/json.ts';
import { isKnownName, suggestsRole } from '../tables/names.ts';
import type { Table } from '../tables/table.ts';
import { tableOfCells } from '../tables/typed-cells.ts';
import { type GraphTables, readGraphTables } from './made-tables.ts';
import type { Reader } from './reader.ts';

const EDGE_LISTS = ['edges', 'links', 'edge_index'];

function requireEdges({ length }: readonly unknown[], name: string): void {
  if (length === 0) throw new DataError(`${name} has no edges. Check that it was saved whole.`);
}

/** These formats leave out a weight of 1. */
function withUsualWeights(rows: readonly Fields[]): readonly Fields[] {
  return rows.some((row) => 'weight' in row)
    ? rows.map((row) => ({ ...row, weight: row.weight ?? 1 }))
    : rows;
}

async function fromXml(file: SourceFile, { encoding }: CheckedOptions): Promise<GraphTables> {
  const { name } = file;
  const bytes = await file.bytes();
  checkLimit('jsonBytes', bytes.length, name);
  const declared = /encoding=["']((?!utf)[\w-]+)/i.exec(bytes.toString('latin1', 0, 100))?.[1];
  const notes: string[] = [];
  const { node, edge } = parseGraphXml(
    normalizeText(bytes, { name, encoding: encoding ?? declared, fix: ENCODING_FIX, notes }),
    name,
  );
  requireEdges(edge.rows, name);
  const tableOf = (rows: readonly Fields[], { lines }: Elements): Table =>
    tableOfObjects(rows, name, (row) => `${name}, line ${lines[row]}`);
  return {
    edges: { ...tableOf(withUsualWeights(edge.rows), edge), notes },
    nodes: node.rows.length > 0 ? tableOf(node.rows, node) : undefined,
  };
}

/** Cytoscape keeps an element's fields under "data", and Sigma those of its own under "attributes". */
function flattened(item: unknown): unknown {
  if (!isFields(item)) return item;
  const { data, attributes, ...rest } = item;
  return isFields(data) ? data : isFields(attributes) ? { ...attributes, ...rest } : item;
}

/** D3's links may give positions in the list of nodes, which then has no ids. */
function nodeTable(nodes: readonly unknown[], edges: Table, name: string): Table {
  const byPosition = edges.columns.some((column) => suggestsRole(column.name, 'source') && column.numbers);
  const rows = nodes.map(flattened).map((node, position) => {
    if (!isFields(node)) return { id: node };
    return 'id' in node
      ? node
      : { id: node.key ?? (byPosition ? position : node.name), ...node, key: undefined };
  });
  return tableOfObjects(rows, name, (row) => `${name}, node ${row + 1}`);
}

function fromNodeLinks(json: Fields, name: string, options: CheckedOptions): GraphTables | undefined {
  const graph = [json, json.elements, json.graph]
    .filter(isFields)
    .find((each) => EDGE_LISTS.some((key) => Array.isArray(each[key])));
  const key = graph && EDGE_LISTS.find((each) => Array.isArray(graph[each]));
  if (!key) return undefined;
  const links = (graph[key] as unknown[]).map(flattened);
  requireEdges(links, name);
  const rows =
    key === 'edge_index'
      ? { source: links[0], target: links[1] }
      : links.every(isFields)
        ? withUsualWeights(links)
        : links;
  const edges = tableFromJson(rows, name, options);
  const { nodes } = graph;
  return {
    edges,
    nodes: Array.isArray(nodes) && nodes.length > 0 ? nodeTable(nodes, edges, name) : undefined,
  };
}

/** An object from each node to the list of its neighbours. An object of columns has known names as its keys. */
function fromNeighbourLists(json: Fields, name: string): GraphTables | undefined {
  const ids = Object.keys(json);
  const lists = Object.values(json).filter((list) => Array.isArray(list));
  if (ids.length === 0 || lists.length < ids.length || ids.some((id) => id.length > 1 && isKnownName(id)))
    return undefined;
  const targets = lists.flat() as unknown[];
  const known = new Set(ids);
  if (targets.some((id) => typeof id === 'object') || !targets.some((id) => known.has(String(id))))
    return undefined;
  const sources = lists.flatMap((list, row) => list.map(() => ids[row]!));
  for (const id of targets) known.add(String(id));
  return {
    edges: tableOfCells(
      name,
      [
        ['source', sources],
        ['target', targets],
      ],
      (row) => `${name}, under ${quote(sources[row]!)}`,
    ),
    nodes: tableOfCells(name, [['id', [...known]]], () => name),
  };
}

export const graphDocument: Reader = {
  form: 'a graph in GEXF, GraphML or JSON',
  async read({ files, options }) {
    const [xml, ...others] = files.filter(
      (file) => (files.length === 1 || /\.(gexf|graphml)/i.test(file.name)) && isGraphXml(file.start()),
    );
    if (xml && others.length === 0 && options.edgesFile === undefined)
      return readGraphTables(await fromXml(xml, options), [xml], options);
    const file = soleJson(files);
    const json = await file?.json();
    const tables =
      file &&
      isFields(json) &&
      (fromNodeLinks(json, file.name, options) ?? fromNeighbourLists(json, file.name));
    return tables ? readGraphTables(tables, [file], options) : undefined;
  },
};
