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

/** These formats leave out a weight of 1. NetworkX numbers parallel edges with a key, which is no feature. */
function edgeRows(rows: readonly Fields[]): Fields[] {
  const hasWeights = rows.some((row) => 'weight' in row);
  return rows.map(({ key: _key, networkx_key: _xmlKey, ...row }) => ({
    ...row,
    ...(Array.isArray(row.source) && { source: idOf(row.source) }),
    ...(Array.isArray(row.target) && { target: idOf(row.target) }),
    ...(hasWeights && { weight: row.weight ?? 1 }),
  }));
}

/** NetworkX writes a tuple as a list. Its other formats give it as Python prints it. */
const idOf = (id: unknown): unknown => (Array.isArray(id) ? `(${id.join(', ')})` : id);

async function fromXml(file: SourceFile, { encoding }: CheckedOptions): Promise<GraphTables> {
  const { name } = file;
  const bytes = await file.bytes();
  checkLimit('jsonBytes', bytes.length, name);
  const declared = /encoding=["']((?!utf)[\w-]+)/i.exec(bytes.toString('latin1', 0, 100))?.[1];
  const notes: string[] = [];
  const { node, edge } = parseGraphXml(
    normalizeText(bytes, { name, encoding: encoding ?? declared, fix: ENCODING_FIX, notes }),
    name,
    notes,
  );
  requireEdges(edge.rows, name);
  const tableOf = (rows: readonly Fields[], { lines }: Elements): Table =>
    tableOfObjects(rows, name, (row) => `${name}, line ${lines[row]}`);
  return {
    edges: { ...tableOf(edgeRows(edge.rows), edge), notes },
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
    if (!isFields(node)) return { id: idOf(node) };
    return 'id' in node
      ? { ...node, id: idOf(node.id), ...(idOf(node.value) === node.id && { value: node.id }) }
      : { id: node.key ?? (byPosition ? position : node.name), ...node, key: undefined };
  });
  return tableOfObjects(rows, name, (row) => `${name}, node ${row + 1}`);
}

/** Cytoscape's one list of all elements, and NetworkX's adjacency_data, as lists of nodes and edges. */
function withEdgeList(json: unknown): unknown {
  const { elements = json, nodes, adjacency } = isFields(json) ? json : {};
  if (Array.isArray(elements) && elements.every((item) => isFields(item) && isFields(item.data))) {
    const isEdge = ({ data }: { data: Fields }): boolean => 'source' in data && 'target' in data;
    if (elements.some(isEdge))
      return { nodes: elements.filter((item) => !isEdge(item)), edges: elements.filter(isEdge) };
  }
  if (!Array.isArray(nodes) || !Array.isArray(adjacency) || !nodes.every(isFields)) return json;
  if (!adjacency.every((list) => Array.isArray(list) && list.every(isFields))) return json;
  const edges = (adjacency as Fields[][]).flatMap((list, row) =>
    list.map(({ id, ...rest }) => ({ source: nodes[row]?.id, target: id, ...rest })),
  );
  return { nodes, edges };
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
        ? edgeRows(links)
        : links;
  const edges = tableFromJson(rows, name, options);
  const { nodes } = graph;
  return {
    edges,
    nodes: Array.isArray(nodes) && nodes.length > 0 ? nodeTable(nodes, edges, name) : undefined,
  };
}

/** An entry of NetworkX's dict of dicts: a weight, an edge's fields, or those of several edges by key. */
function fieldsOfEdges(value: unknown): Fields[] {
  if (!isFields(value)) return [{ weight: value }];
  const parallel = Object.values(value);
  return parallel.length > 0 && parallel.every(isFields) ? parallel : [value];
}

/** Columns are equally long, and have known names or more rows than there are columns. */
function couldBeColumns(ids: readonly string[], values: readonly object[]): boolean {
  const [first = '', ...others] = values.map((value) => Object.keys(value).join());
  if (others.length === 0 || others.some((keys) => keys !== first)) return false;
  const cells = Object.values(values[0]!);
  if (cells.some(isFields)) return false;
  return (
    !Array.isArray(values[0]) ||
    cells.length > ids.length ||
    ids.some((id) => id.length > 1 && isKnownName(id))
  );
}

/** An object from each node to its neighbours, as a list or as the keys of an object. */
function fromNeighbours(json: Fields, name: string): GraphTables | undefined {
  const ids = Object.keys(json);
  const values = Object.values(json).filter((value) => Array.isArray(value) || isFields(value));
  if (values.length < ids.length || couldBeColumns(ids, values)) return undefined;
  const rows = values.flatMap((value, row): (Fields & { source: string })[] =>
    Array.isArray(value)
      ? value.map((target: unknown) => ({ source: ids[row]!, target }))
      : Object.entries(value).flatMap(([target, edge]) =>
          fieldsOfEdges(edge).map((fields) => ({ ...fields, source: ids[row]!, target })),
        ),
  );
  const known = new Set(ids);
  if (
    rows.some(({ target }) => typeof target === 'object') ||
    !rows.some(({ target }) => known.has(String(target)))
  )
    return undefined;
  for (const { target } of rows) known.add(String(target));
  return {
    edges: tableOfObjects(edgeRows(rows), name, (row) => `${name}, under ${quote(rows[row]!.source)}`),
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
    const json = withEdgeList(await file?.json());
    const tables =
      file && isFields(json) && (fromNodeLinks(json, file.name, options) ?? fromNeighbours(json, file.name));
    return tables ? readGraphTables(tables, [file], options) : undefined;
  },
};
