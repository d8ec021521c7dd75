/** JSON from each node's id to a list: of the features that it has, as in SNAP's MUSAE sets, or of their values. */
import type { Features } from '../dataset.ts';
import { DataError, quote } from '../errors.ts';
import { featuresFromEntries } from '../features.ts';
import { isFields, numberIn } from '../formats/json.ts';
import { checkLimit } from '../limits.ts';
import type { CheckedOptions } from '../options.ts';
import type { SourceFile } from '../source.ts';
import { type KnownIds, lookUpIds } from '../tables/id-columns.ts';
import { isKnownName } from '../tables/names.ts';
import { columnOf } from '../tables/typed-cells.ts';

/** Undefined for any other file. */
export async function listsByNode(file: SourceFile): Promise<[id: string, list: unknown[]][] | undefined> {
  if (
    !/\.json(\.gz)?$/i.test(file.name) ||
    !/^\W*\{\s*"[^"]*"\s*:\s*\[\s*[-\d\]]/.test(file.start().toString('latin1'))
  )
    return undefined;
  const json = await file.json();
  const entries = isFields(json) ? Object.entries(json) : [];
  const fits =
    entries.length > 1 &&
    entries.every(([id, list]) => Array.isArray(list) && !(id.length > 1 && isKnownName(id)));
  return fits ? (entries as [string, unknown[]][]) : undefined;
}

export async function featuresByNode(
  file: SourceFile,
  nodes: KnownIds & { name: string },
  options: CheckedOptions,
  notes: string[],
): Promise<Features | undefined> {
  const entries = await listsByNode(file);
  if (!entries) return undefined;
  const { name } = file;
  const nodeRows = lookUpIds(
    columnOf(
      'id',
      0,
      entries.map(([id]) => id),
    ),
    nodes,
    options,
  );
  const stranger = entries[nodeRows.indexOf(-1)];
  if (stranger)
    throw new DataError(
      `${name}: ${quote(stranger[0])} is not a node of ${nodes.name}. Add the node, or remove its features.`,
    );
  const arePositions = entries.some(([, { length }]) => length !== entries[0]![1].length);
  const rows = Int32Array.from(entries.flatMap(([, list], i) => list.map(() => nodeRows[i]!)));
  const numbers = entries.flatMap(([id, list]) =>
    list.map((item) => {
      const value = numberIn(item);
      if (arePositions ? Number.isInteger(value) && value >= 0 : Number.isFinite(value)) return value;
      const expected = arePositions ? "a feature's number from 0" : 'a finite number';
      throw new DataError(
        `${name}, under ${quote(id)}: ${quote(JSON.stringify(item))} is not ${expected}. Mend or remove it.`,
      );
    }),
  );
  const places = arePositions ? numbers : entries.flatMap(([, list]) => list.map((_, place) => place));
  const width = places.reduce((most, place) => Math.max(most, place + 1), 0);
  checkLimit('featureWidth', width, name);
  notes.push(`Read ${name}: for each node, ${arePositions ? 'the features that are 1' : 'its features'}.`);
  if (entries.length < nodes.rowCount) notes.push(`The nodes that ${name} lacks have features of 0.`);
  const values = arePositions ? new Uint8Array(numbers.length).fill(1) : Float64Array.from(numbers);
  const features = featuresFromEntries({
    name,
    height: nodes.rowCount,
    width,
    rows,
    columns: Int32Array.from(places),
    values,
  });
  // A feature that is listed twice is still just present.
  return arePositions ? { ...features, values: Float32Array.from(features.values, Math.sign) } : features;
}
