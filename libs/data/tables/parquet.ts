import { DataError, reasonOf } from '../errors.ts';
import { checkLimit } from '../limits.ts';
import { once, type Column, type Table } from './table.ts';

function textOf(cell: unknown): string {
  if (cell === null || cell === undefined) return '';
  if (cell instanceof Date) return cell.toJSON() ?? '';
  return typeof cell === 'object' ? '(nested value)' : String(cell);
}

function exactNumbers(cells: readonly unknown[]): Float64Array | undefined {
  const numbers = new Float64Array(cells.length);
  for (let row = 0; row < cells.length; row++) {
    const cell = cells[row];
    if (typeof cell !== 'number' && typeof cell !== 'bigint') return undefined;
    numbers[row] = Number(cell);
    if (!(Math.abs(numbers[row]!) <= Number.MAX_SAFE_INTEGER)) return undefined;
  }
  return numbers;
}

function columnOf(name: string, position: number, cells: readonly unknown[]): Column {
  const column = { name, position, firstText: textOf(cells[0]), texts: once(() => cells.map(textOf)) };
  const first = cells.find((cell) => cell !== null && cell !== undefined);
  if (Array.isArray(first)) return { ...column, lists: cells as Column['lists'] };
  return { ...column, numbers: exactNumbers(cells) };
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

    const names = parquetSchema(metadata).children.map((child) => child.element.name);
    const cells = new Map(names.map((column) => [column, Array.from<unknown>({ length: rowCount })]));
    await parquetRead({
      file,
      metadata,
      compressors,
      onChunk({ columnName, columnData, rowStart }) {
        const column = cells.get(columnName)!;
        for (let i = 0; i < columnData.length; i++) column[rowStart + i] = columnData[i];
      },
    });
    const columns = names.map((column, position) => columnOf(column, position, cells.get(column)!));
    return { name, hasHeader: true, columns, rowCount, place: (row) => `${name}, row ${row + 1}`, notes: [] };
  } catch (error) {
    if (error instanceof DataError) throw error;
    throw new DataError(`${name} is cut short or damaged (${reasonOf(error)}). Copy or save it again.`);
  }
}
