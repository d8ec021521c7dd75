/** NIST's Matrix Market format: a banner, comments, a line of sizes, and then entries numbered from 1. */
import { counted, DataError, quote } from '../errors.ts';
import { checkLimit } from '../limits.ts';
import { readDelimited } from '../tables/delimited.ts';
import { indicesIn, valuesIn } from '../tables/plain-numbers.ts';
import type { Table } from '../tables/table.ts';
import type { Entries } from './scipy.ts';
import { LF, lineEnd } from './text.ts';
import { type ChunkedFile, readBlocks } from './text-blocks.ts';

const BANNER =
  /^%%?MatrixMarket\s+matrix\s+(coordinate|array)\s+(real|double|(?:unsigned-)?integer|pattern)\s+(general|symmetric|hermitian|skew-symmetric)\b/i;
const MIRROR_SIGNS: Partial<Record<string, number>> = { symmetric: 1, hermitian: 1, 'skew-symmetric': -1 };

export const isMatrixMarket = (start: Buffer): boolean =>
  /%MatrixMarketmatrix|^%%?MatrixMarket/i.test(start.toString('latin1', 0, 400).replace(/[^!-~]/g, ''));

interface Head {
  isDense: boolean;
  isPattern: boolean;
  /** What an entry's mirror image is multiplied by, if only one triangle is listed. */
  mirror: number | undefined;
  sizes: number[];
  sizesLine: number;
}

function readHead(file: ChunkedFile): Promise<Head> {
  const { name } = file;
  // Comments may be in any code page.
  return readBlocks(file, 'latin1', async (blocks) => {
    let banner: RegExpExecArray | null = null;
    for await (const { text, line: first } of blocks) {
      for (let at = 0, line = first; at < text.length; at = lineEnd(text, at) + 1, line++) {
        const content = text.toString('utf8', at, lineEnd(text, at)).trim();
        if (content === '' || (content.startsWith('%') && (banner || !/MatrixMarket/i.test(content))))
          continue;
        if (!banner) {
          if ((banner = BANNER.exec(content))) continue;
          throw new DataError(
            `${name}, line ${line}: ${quote(content)} is not the banner of a matrix of real numbers. Save such a matrix.`,
          );
        }
        const isDense = banner[1]!.toLowerCase() === 'array';
        const sizes = content.split(/\s+/).map(Number);
        if (sizes.length === (isDense ? 2 : 3) && sizes.every((size) => Number.isInteger(size) && size >= 0))
          return {
            isDense,
            isPattern: /pattern/i.test(banner[2]!),
            mirror: MIRROR_SIGNS[banner[3]!.toLowerCase()],
            sizes,
            sizesLine: line,
          };
        throw new DataError(
          `${name}, line ${line}: ${quote(content)} should count the rows, the columns${isDense ? '' : ' and the entries'}. Mend the line.`,
        );
      }
    }
    throw new DataError(`${name} ends before its line of sizes. Check that it was saved whole.`);
  });
}

/** The lines up to `sizesLine` become empty, so that the others keep their numbers. */
function readBody(file: ChunkedFile, { sizesLine }: Head): Promise<Table> {
  return readBlocks(file, 'latin1', async (blocks) => {
    async function* chunks(): AsyncGenerator<Buffer> {
      let toBlank = sizesLine;
      for await (const { text } of blocks) {
        for (let at = 0; toBlank > 0 && at < text.length; at++) {
          if (text[at] === LF) toBlank--;
          else text[at] = 0x20;
        }
        yield text;
      }
    }
    return readDelimited({ name: file.name, chunks }, { header: 'no', delimiter: 'space', comments: 'yes' });
  });
}

type Positions = Pick<Entries, 'rows' | 'columns'>;

/** Column after column. Of a mirrored matrix, only the lower triangle. */
function densePositions(count: number, height: number, mirror: number | undefined): Positions {
  const [rows, columns] = [new Int32Array(count), new Int32Array(count)];
  const topOf = (column: number): number => (mirror ? column + Number(mirror < 0) : 0);
  for (let entry = 0, column = 0, row = topOf(0); entry < count; entry++, row++) {
    if (row === height) row = topOf(++column);
    [rows[entry], columns[entry]] = [row, column];
  }
  return { rows, columns };
}

function mirrored({ rows, columns, values, ...rest }: Entries, sign: number): Entries {
  const isOff = (_: number, entry: number): boolean => rows[entry] !== columns[entry];
  const size = rows.length + rows.filter(isOff).length;
  const joined = <Values extends Int32Array | Float64Array>(
    all: Values,
    listed: ArrayLike<number>,
    images: ArrayLike<number>,
  ): Values => {
    all.set(listed);
    all.set(images, listed.length);
    return all;
  };
  return {
    ...rest,
    rows: joined(new Int32Array(size), rows, columns.filter(isOff)),
    columns: joined(new Int32Array(size), columns, rows.filter(isOff)),
    values: joined(
      new Float64Array(size),
      values,
      Float64Array.from(values.filter(isOff), (value) => sign * value),
    ),
  };
}

export async function readMatrixMarket(file: ChunkedFile): Promise<Entries & { isMirrored: boolean }> {
  const { name } = file;
  const head = await readHead(file);
  const { isDense, mirror } = head;
  const [height, width, count = mirror ? (height * (height + mirror)) / 2 : height * width] = head.sizes as [
    number,
    number,
    number?,
  ];
  checkLimit('rows', Math.max(height, width), name);
  checkLimit('edges', count, name);
  if (mirror && height !== width)
    throw new DataError(`${name} is called symmetric, but is ${height} by ${width}. Mend its first lines.`);
  if (count === 0)
    throw new DataError(
      `${name}, line ${head.sizesLine}: it announces no entries. Save a matrix that has some.`,
    );
  const table = await readBody(file, head);
  if (table.rowCount !== count) {
    throw new DataError(
      `${name}, line ${head.sizesLine}: it announces ${counted(count, 'entry', 'entries')}, but has ${table.rowCount}. ` +
        'Check that it was saved whole, or mend the line.',
    );
  }
  const cells = isDense ? 1 : 3;
  if (table.columns.length > cells)
    throw new DataError(
      `${table.place(0)}: it has ${table.columns.length} cells, but an entry has ${cells}. Save the file again.`,
    );
  const positions = isDense
    ? densePositions(count, height, mirror)
    : { rows: indicesIn(table, 0, height, 1), columns: indicesIn(table, 1, width, 1) };
  // Some collections give weights in a file that they call a pattern.
  const isPattern = head.isPattern && !isDense && table.columns.length === 2;
  const values = isPattern ? new Uint8Array(count).fill(1) : valuesIn(table, cells - 1);
  const entries = { name, height, width, ...positions, values };
  return { ...(mirror ? mirrored(entries, mirror) : entries), isMirrored: mirror !== undefined };
}
