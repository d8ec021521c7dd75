/** Prose in one file, in a file for each part or in a file for each document, with any analogy questions beside it. */
import { type AnalogySection, SPLIT_CODES, type TextDataset } from '../dataset.ts';
import { counted, DataError, quote } from '../errors.ts';
import { lineFeedsBefore } from '../formats/text.ts';
import { labelsFromTexts } from '../labels.ts';
import type { CheckedOptions } from '../options.ts';
import { isArray, isTable, listFiles, type Source, type SourceFile } from '../source.ts';
import { partIn } from '../splits.ts';
import { isComment } from '../tables/lines.ts';
import { parseAnalogies, startsLikeAnalogies } from '../text/analogies.ts';
import { allowsProse, documentStarts, joinTexts, PROSE_OPTIONS, readTexts } from '../text/files.ts';
import { takeLineLabels } from '../text/line-labels.ts';
import { areDocuments, firstLines, isNamedLikeProse, verdictOn } from '../text/prose.ts';
import type { Reader } from './reader.ts';

interface Choice {
  files: readonly SourceFile[];
  unit: NonNullable<CheckedOptions['documents']>;
  hasParts?: boolean;
}

const UNITS = { lines: 'line that is not blank', paragraphs: 'paragraph', files: 'file' };

const isAsked = ({ kind, documents }: CheckedOptions): boolean => kind === 'text' || documents !== undefined;

function holdProse(files: readonly SourceFile[], options: CheckedOptions): boolean {
  if (isAsked(options)) return true;
  const verdicts = files.map((file) => verdictOn(firstLines(file)));
  if (verdicts.includes('table') || verdicts.includes('prose')) return !verdicts.includes('table');
  const [file] = files as [SourceFile];
  throw new DataError(
    `${file.name} starts with ${quote(firstLines(file).find((line) => !isComment(line))!)}, and its lines may be prose or the rows of a table. ` +
      `Pass --kind text for prose, or --delimiter (such as space or comma) for a table or an edge list.`,
  );
}

function choose(files: readonly SourceFile[], { subfolders, options }: Source): Choice | undefined {
  const parts = files.filter(({ path }) => partIn(path));
  const hasParts =
    new Set(parts.map(({ path }) => partIn(path))).size > 1 && parts.length >= files.length / 2;
  if (hasParts) return holdProse(parts, options) ? { files: parts, unit: 'lines', hasParts } : undefined;
  if (subfolders.length > 0 && !isAsked(options)) return undefined;
  if (files.length === 1) return holdProse(files, options) ? { files, unit: 'lines' } : undefined;
  return isAsked(options) || areDocuments(files.map((file) => ({ open: () => file })))
    ? { files, unit: 'files' }
    : undefined;
}

async function readDocuments(
  { files, hasParts, ...choice }: Choice,
  options: CheckedOptions,
  notes: string[],
): Promise<TextDataset> {
  const unit = options.documents ?? choice.unit;
  const texts = await readTexts(files, options, notes);
  const starts = texts.map((text, i) => documentStarts(text, unit, files[i]!.name));
  const empty = files.find((_, i) => starts[i]!.length === 0);
  if (empty) throw new DataError(`${empty.name} has no text. Check that it was saved whole, or remove it.`);
  const documents = joinTexts(texts, starts);
  const rowCount = documents.offsets.length - 1;
  const split = new Uint8Array(rowCount);
  let rows = 0;
  const firstRows = starts.map(({ length }) => (rows += length) - length);
  if (hasParts)
    files.forEach(({ path }, i) => split.fill(SPLIT_CODES[partIn(path)!], firstRows[i], firstRows[i + 1]));
  const place = (row: number): string => {
    const i = firstRows.findLastIndex((first) => first <= row);
    return `${files[i]!.name}, line ${1 + lineFeedsBefore(texts[i]!, starts[i]![row - firstRows[i]!]!)}`;
  };
  const marked = takeLineLabels(documents, place);
  if (files.length > 0) {
    const roles = [
      `a document for each ${UNITS[unit]}`,
      ...(hasParts ? ['the split from the names'] : []),
      ...(marked ? ['labels from "__label__"'] : []),
    ];
    notes.push(`Read ${listFiles(files)} as text: ${roles.join('; ')}.`);
  }
  const labels =
    marked &&
    labelsFromTexts(marked.names, { name: listFiles(files), place, unlabelled: options.unlabelled, notes });
  return {
    kind: 'text',
    rowCount,
    ids: unit === 'files' ? files.map(({ path }) => path) : 'row-numbers',
    ...(marked?.documents ?? documents),
    ...(labels && { labels }),
    splits: hasParts ? [split] : [],
  };
}

async function readAnalogies(
  files: readonly SourceFile[],
  options: CheckedOptions,
  notes: string[],
): Promise<AnalogySection[]> {
  const texts = await readTexts(files, options, notes);
  const sections = texts.flatMap((text, i) => parseAnalogies(text.toString(), files[i]!.name));
  notes.push(`Read ${listFiles(files)} as analogy questions, in ${counted(sections.length, 'section')}.`);
  return sections;
}

export const textFiles: Reader = {
  form: 'prose in one file, or in a file for each of train, valid and test',
  async read(source) {
    const { files: all, options } = source;
    if (!allowsProse(options)) return undefined;
    // With the flag, a lone file is prose whatever its name, unless that is a table's.
    const isForced = isAsked(options) && all.length === 1 && !/\.(csv|tsv)(\.gz)?$/i.test(all[0]!.path);
    const candidates = all.filter(
      ({ format, path }) => (format === 'text' || format === 'other') && (isForced || isNamedLikeProse(path)),
    );
    const named = new Set(candidates);
    if (
      candidates.length === 0 ||
      (!isAsked(options) && all.some((file) => (isTable(file) || isArray(file)) && !named.has(file)))
    )
      return undefined;
    const questions = candidates.filter((file) => startsLikeAnalogies(firstLines(file)));
    const others = candidates.filter((file) => !questions.includes(file));
    const choice = others.length > 0 ? choose(others, source) : { files: [], unit: 'lines' as const };
    if (!choice) return undefined;
    const notes: string[] = [];
    const dataset = await readDocuments(choice, options, notes);
    if (questions.length > 0) dataset.analogies = await readAnalogies(questions, options, notes);
    return {
      dataset,
      files: [...choice.files, ...questions],
      options: [...PROSE_OPTIONS, ...(dataset.labels ? ['unlabelled' as const] : [])],
      notes,
    };
  },
};
