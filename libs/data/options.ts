import { z } from 'zod';
import { DataError, quote } from './errors.ts';

const name = z.string().min(1);
const list = z.union([
  z.array(z.string()),
  z.string().transform((text) => text.split(',').map((item) => item.trim())),
]);
const digits = z.string().regex(/^\d+$/).transform(Number);

/** Every option also accepts its value as text, as a flag or a form gives it. */
const OPTIONS = {
  kind: {
    value: 'graph|events|table|images|text',
    description: 'What the data is',
    schema: z.enum(['graph', 'events', 'table', 'images', 'text']),
  },
  splitSeed: {
    value: 'integer',
    description: 'Seed of the split that is made where the data lacks one: 0 (the default) to 4294967295',
    schema: z.union([z.number(), digits]).pipe(z.uint32()),
  },
  nodesFile: { value: 'name', description: "The folder's node table", schema: name },
  edgesFile: { value: 'name', description: "The folder's table of edges or events", schema: name },
  featuresFile: { value: 'name', description: "The folder's node features, or none", schema: name },
  eventFeaturesFile: { value: 'name', description: "The folder's event features, or none", schema: name },
  labelsFile: {
    value: 'name',
    description: "The folder's table of node, time and label, or none",
    schema: name,
  },
  idColumn: { value: 'column', description: 'The column of node, row or event ids, or none', schema: name },
  labelColumn: { value: 'column', description: 'The column of classes, or none', schema: name },
  splitColumn: { value: 'column', description: 'The column of train, val and test, or none', schema: name },
  sourceColumn: { value: 'column', description: 'The column where edges start', schema: name },
  targetColumn: { value: 'column', description: 'The column where edges end', schema: name },
  weightColumn: { value: 'column', description: "The column of the edges' weights, or none", schema: name },
  edgeLabelColumn: {
    value: 'column',
    description: "The column of the edges' classes, or none",
    schema: name,
  },
  timeColumn: {
    value: 'column',
    description: "The column of the events' times, or none for a static graph",
    schema: name,
  },
  textColumn: {
    value: 'columns',
    description: 'The column of documents, several to be joined, or none',
    schema: list,
  },
  documents: {
    value: 'lines|paragraphs|files',
    description: 'What makes one document of prose',
    schema: z.enum(['lines', 'paragraphs', 'files']),
  },
  dateOrder: {
    value: 'day-first|month-first',
    description: 'How to read a date such as 01/02/2024',
    schema: z.enum(['day-first', 'month-first']),
  },
  idSpaces: {
    value: 'one|two',
    description: 'Whether both ends of edges share one set of ids, or users and items have one each',
    schema: z.enum(['one', 'two']),
  },
  featureColumns: {
    value: 'columns',
    description: 'The feature columns, separated by commas, or none',
    schema: list,
  },
  ignoreColumns: {
    value: 'columns',
    description: 'Columns to leave out of the features, separated by commas',
    schema: list,
  },
  featureRows: {
    value: 'table|id',
    description: "Whether a feature matrix's rows follow the node table's order or the ids",
    schema: z.enum(['table', 'id']),
  },
  imageSize: {
    value: 'side|HxW',
    description: 'The size that image files are stretched to, such as 64 or 48x64 (height first)',
    schema: z
      .union([z.number().transform(String), z.string()])
      .pipe(z.string().regex(/^[1-9]\d{0,3}(\s*[x×,]\s*[1-9]\d{0,3})?$/i))
      .transform((text) => {
        const [height = 0, width = height] = text.split(/\D+/).map(Number);
        return { height, width };
      }),
  },
  channels: {
    value: '1|3|4',
    description: 'Whether image files become grey, colour, or colour with alpha',
    schema: z.union([z.number(), digits]).pipe(z.literal([1, 3, 4])),
  },
  channelAxis: {
    value: 'first|last',
    description: 'Where the images in an array have their channels',
    schema: z.enum(['first', 'last']),
  },
  unlabelled: {
    value: 'values',
    description: 'The labels that mean "no label" besides an empty cell, separated by commas',
    schema: list,
  },
  ids: {
    value: 'text',
    description: 'Take ids exactly as written, so that 1.0 is not 1 and a word among numbers is an id',
    schema: z.literal('text'),
  },
  header: {
    value: 'yes|no',
    description: "Whether a text table's first row names its columns",
    schema: z.enum(['yes', 'no']),
  },
  delimiter: {
    value: 'comma|semicolon|tab|pipe|space',
    description: "What separates a text table's cells",
    schema: z.enum(['comma', 'semicolon', 'tab', 'pipe', 'space']),
  },
  decimal: {
    value: 'point|comma',
    description: 'The decimal mark of numbers in a text table',
    schema: z.enum(['point', 'comma']),
  },
  comments: {
    value: 'yes|no',
    description: 'Whether lines that start with #, % or // are comments',
    schema: z.enum(['yes', 'no']),
  },
  encoding: {
    value: 'name',
    description: 'The encoding of text that is not Unicode, such as windows-1252',
    schema: name,
  },
};

export type OptionName = keyof typeof OPTIONS;
export type ReadOptions = { [Name in OptionName]?: z.input<(typeof OPTIONS)[Name]['schema']> };
export type CheckedOptions = { [Name in OptionName]?: z.output<(typeof OPTIONS)[Name]['schema']> };

export interface ReadOptionDescription {
  /** The key in `ReadOptions`, such as `splitSeed`. */
  name: OptionName;
  /** The flag that messages name, such as `--split-seed`. Every flag takes a value. */
  flag: string;
  /** A placeholder for the value, for help texts. */
  value: string;
  description: string;
}

export function flagOf(option: OptionName): string {
  return `--${option.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`;
}

export const READ_OPTIONS: readonly ReadOptionDescription[] = (Object.keys(OPTIONS) as OptionName[]).map(
  (option) => ({
    name: option,
    flag: flagOf(option),
    value: OPTIONS[option].value,
    description: OPTIONS[option].description,
  }),
);

export function checkOptions(options: ReadOptions): CheckedOptions {
  const checked: Record<string, unknown> = {};
  for (const [key, given] of Object.entries(options)) {
    if (given === undefined) continue;
    if (!Object.hasOwn(OPTIONS, key)) {
      throw new DataError(`${quote(key)} is not a read option. Use ${Object.keys(OPTIONS).join(', ')}.`);
    }
    const { schema, value, description } = OPTIONS[key as OptionName];
    const result = schema.safeParse(given);
    if (!result.success) {
      const flag = flagOf(key as OptionName);
      throw new DataError(
        `${flag} cannot be ${quote(String(given))}. Use ${flag} <${value}>. ${description}.`,
      );
    }
    checked[key] = result.data;
  }
  return checked;
}
