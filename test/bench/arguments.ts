import { type Command, InvalidArgumentError } from 'commander';
import { z } from 'zod';

export function count(text: string): number {
  if (/^[1-9]\d{0,3}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number from 1 to 9999.');
}

export function jsonObject(text: string): object {
  try {
    return z.record(z.string(), z.unknown()).parse(JSON.parse(text));
  } catch {
    throw new InvalidArgumentError('Give a JSON object, such as {"lr": 0.01}.');
  }
}

/** The rows whose name contains one of the program's arguments, or all without any. */
export function chooseRows<Row extends { name: string }>(program: Command, rows: readonly Row[]): Row[] {
  const isNamed = (row: Row, name: string): boolean => row.name.includes(name.toLowerCase());
  for (const name of program.args.filter((given) => !rows.some((row) => isNamed(row, given)))) {
    program.error(
      `No row's name contains "${name}". The rows are:\n${rows.map((row) => `  ${row.name}`).join('\n')}`,
    );
  }
  return rows.filter((row) => program.args.length === 0 || program.args.some((name) => isNamed(row, name)));
}
