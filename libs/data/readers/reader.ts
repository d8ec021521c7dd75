import type { Dataset } from '../dataset.ts';
import type { OptionName } from '../options.ts';
import type { Source, SourceFile, TreeFile } from '../source.ts';

export interface Reading {
  /** Its splits are those of the files: there may be none, and they may lack parts. */
  dataset: Dataset;
  /** The files it came from. The notes name the others at the top, and folders without any, as ignored. */
  files: readonly (SourceFile | TreeFile)[];
  /** The options that apply to these files. The notes name any other that was given. */
  options: readonly OptionName[];
  notes: string[];
}

export interface Reader {
  /** What it reads, for the message about data that no reader takes. */
  form: string;
  /** Undefined if the source has another form. Throws a DataError if it has this form and is faulty. */
  read(source: Source): Promise<Reading | undefined>;
}

/** The options of every reader of text tables. */
export const TEXT_OPTIONS = [
  'header',
  'delimiter',
  'comments',
  'encoding',
  'ids',
] as const satisfies OptionName[];
