import { mkdir, writeFile } from 'node:fs/promises';
import { type ModelRecord, stringifyJson } from '#client';
import { downloadFiles, type DownloadOptions, placeFiles } from '../files.ts';
import { report } from '../output.ts';
import { wrap } from '../views/format.ts';
import type { Found } from './records.ts';

const WEIGHTS = 'model.safetensors';
const RECORD = 'runyard-model.json';

export async function exportModel(
  { record, project }: Found<ModelRecord>,
  { output = record.id, force }: DownloadOptions,
): Promise<void> {
  const { python, ...exported } = await project.ranking.describeExport(record.id);
  const made = new Map<string, string | Buffer>([[RECORD, `${stringifyJson(record, 2)}\n`]]);
  if (python) made.set('model.py', python).set(WEIGHTS, await project.ranking.exportWeights(record.id));
  // A program's own file keeps its name.
  const name = record.files.some((file) => file.name === WEIGHTS) ? 'runyard-weights.safetensors' : WEIGHTS;
  const stored = python ? [] : [...(record.weights ? [{ name, ...record.weights }] : []), ...record.files];

  const paths = placeFiles([...made.keys()], output, force);
  const downloaded = await downloadFiles(project, stored, output, force);
  await mkdir(output, { recursive: true });
  await Promise.all([...made.values()].map((content, i) => writeFile(paths[i]!, content)));
  const files = [...downloaded, ...paths];
  report({ ...exported, files }, () => [...files.map((path) => `Wrote ${path}`), ...wrap(exported.note, 0)]);
}
