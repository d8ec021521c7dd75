/** The checks on numbers that tune optimizers, schedules and initializers. */
const RANGES = {
  finite: ['a finite number', () => true],
  nonNegative: ['a finite number from 0 up', (value) => value >= 0],
  nonPositive: ['a finite number from 0 down', (value) => value <= 0],
  positive: ['a finite number above 0', (value) => value > 0],
  fraction: ['at least 0 and below 1', (value) => value >= 0 && value < 1],
  whole: ['a whole number from 0 up', (value) => Number.isInteger(value) && value >= 0],
  count: ['a whole number from 1 up', (value) => Number.isInteger(value) && value >= 1],
} satisfies Record<string, [words: string, holds: (value: number) => boolean]>;

export type Range = keyof typeof RANGES;

export function requireIn(range: Range, name: string, value: unknown): number {
  const [words, holds] = RANGES[range];
  if (typeof value === 'number' && Number.isFinite(value) && holds(value)) return value;
  throw new RangeError(
    `${name} is ${typeof value === 'string' ? `"${value}"` : value}, but must be ${words}.`,
  );
}

/** A number's range with its default, or without one if it must be given; or a switch's default. */
type Setting = readonly [range: Range, fallback?: number] | boolean;
export type Settings = Readonly<Record<string, Setting>>;
export type ValuesOf<Table extends Settings> = {
  -readonly [Name in keyof Table]: Table[Name] extends boolean ? boolean : number;
};

/** A checked value for each of the table's settings. Other keys of `given` are passed over. */
export function settle<const Table extends Settings>(table: Table, given: object): ValuesOf<Table> {
  const entries = Object.entries(table).map(([name, setting]) => {
    const value: unknown = Reflect.get(given, name);
    if (typeof setting !== 'boolean') return [name, requireIn(setting[0], name, value ?? setting[1])];
    if (typeof (value ?? setting) === 'boolean') return [name, value ?? setting];
    throw new RangeError(`${name} is ${value}, but must be true or false.`);
  });
  return Object.fromEntries(entries);
}
