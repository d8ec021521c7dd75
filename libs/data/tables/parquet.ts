import { isUtf8 } from 'node:buffer';
import type { SchemaElement } from 'hyparquet';
import { formatDate } from '../dates.ts';
import { DataError, reasonOf } from '../errors.ts';
import { checkLimit } from '../limits.ts';
import type { Table } from './table.ts';
import { columnOf } from './typed-cells.ts';

/** A `Date` would round to milliseconds, and so merge times. */
function timestampText(digits: number): (ticks: bigint) => string {
  const perSecond = 10n ** BigInt(digits);
  return (ticks) => {
    const rest = ((ticks % perSecond) + perSecond) % perSecond;
    const fraction = String(rest).padStart(digits, '0').replace(/0+$/, '');
    return formatDate({ seconds: Number((ticks - rest) / perSecond), fraction }) ?? '';
  };
}

const asBuffer = ({ buffer, byteOffset, length }: Uint8Array): Buffer =>
  Buffer.from(buffer, byteOffset, length);

/** Decoding would give every hash or binary id the same replacement characters. */
function textOfBytes(bytes: Uint8Array): string {
  return isUtf8(bytes) ? asBuffer(bytes).toString() : `0x${asBuffer(bytes).toString('hex')}`;
}

/** Databases keep long ids as decimals without a fraction, which hyparquet would round. So it is not told. */
function cellReader(element: SchemaElement): (cell: unknown) => unknown {
  const isWhole = element.converted_type === 'DECIMAL' && !element.scale && element.type !== 'BYTE_ARRAY';
  if (isWhole) Object.assign(element, { converted_type: undefined, logical_type: undefined });
  return (cell) => {
    if (!(cell instanceof Uint8Array)) return cell;
    return isWhole
      ? BigInt.asIntN(8 * cell.length, BigInt(`0x${asBuffer(cell).toString('hex')}`))
      : textOfBytes(cell);
  };
}

export async function readParquet(bytes: Buffer, name: string): Promise<Table> {
  // Loaded here because every task imports this library, and the decompressors are slow to start.
  const [{ parquetMetadata, parquetRead, parquetSchema }, { compressors }] = await Promise.all([
    import('hyparquet'),
    import('hyparquet-compressors'),
  ]);
  const file = new Uint8Array(bytes).buffer;
  try {
    const metadata = parquetMetadata(file);
    const rowCount = Number(metadata.num_rows);
    const chunks = metadata.row_groups.flatMap((group) => group.columns.map((chunk) => chunk.meta_data));
    const total = (field: 'total_uncompressed_size' | 'num_values'): number =>
      chunks.reduce((sum, chunk) => sum + Number(chunk?.[field] ?? 0), 0);
    checkLimit('fileBytes', total('total_uncompressed_size'), name);
    checkLimit('boxedCells', Math.max(rowCount, total('num_values')), name);

    const elements = parquetSchema(metadata).children.map(({ element }) => element);
    const names = elements.map((element) => element.name);
    const readers = new Map(elements.map((element) => [element.name, cellReader(element)]));
    const cells = new Map(names.map((column) => [column, Array.from<unknown>({ length: rowCount })]));
    await parquetRead({
      file,
      metadata,
      compressors,
      parsers: {
        stringFromBytes: (cell) => cell && textOfBytes(cell),
        timestampFromMicroseconds: timestampText(6),
        timestampFromNanoseconds: timestampText(9),
      },
      onChunk({ columnName, columnData, rowStart }) {
        const [column, read] = [cells.get(columnName)!, readers.get(columnName)!];
        for (let i = 0; i < columnData.length; i++) column[rowStart + i] = read(columnData[i]);
      },
    });
    const columns = names.map((column, position) => columnOf(column, position, cells.get(column)!));
    return { name, hasHeader: true, columns, rowCount, place: (row) => `${name}, row ${row + 1}`, notes: [] };
  } catch (error) {
    if (error instanceof DataError) throw error;
    throw new DataError(`${name} is cut short or damaged (${reasonOf(error)}). Copy or save it again.`);
  }
}
