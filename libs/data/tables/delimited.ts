import { isAscii } from 'node:buffer';
import { counted, type DataError } from '../errors.ts';
import type { Guess } from '../formats/encodings.ts';
import { readBlocks, type Block, type ChunkedFile } from '../formats/text-blocks.ts';
import { checkLimit } from '../limits.ts';
import type { CheckedOptions } from '../options.ts';
import { ColumnBuilder } from './column-builder.ts';
import { detectLayout, type Layout } from './layout.ts';
import { holdsSample, RowLines } from './lines.ts';
import { parseCells } from './parse-cells.ts';
import { PlainRows } from './plain-rows.ts';
import { Remarks } from './remarks.ts';
import type { Column, Table } from './table.ts';
import { spansOf } from './words.ts';

/** The first block is made long enough to tell the layout from. */
async function* withLongHead(blocks: AsyncIterable<Block>): AsyncGenerator<Block> {
  let head: Buffer | undefined = Buffer.alloc(0);
  for await (const block of blocks) {
    if (!head) yield block;
    else if (holdsSample((head = Buffer.concat([head, block.text])))) {
      yield { text: head, line: 1 };
      head = undefined;
    }
  }
  if (head) yield { text: head, line: 1 };
}

/** The rows below the header, collected from one block after another. */
class Body {
  readonly lines = new RowLines();
  readonly layout: Layout;
  readonly builders: ColumnBuilder[];
  repeatedHeaders = 0;
  readonly #name: string;
  readonly #plain: PlainRows;
  /** A row whose quoted cell goes on in the next block, and the fault if it does not. */
  #open: (Block & { fault: DataError }) | undefined;

  constructor(layout: Layout, name: string) {
    [this.layout, this.#name, this.#plain] = [layout, name, new PlainRows(layout)];
    this.builders = Array.from(
      { length: layout.width },
      (_, i) => new ColumnBuilder(`${name}, column ${i + 1}`),
    );
  }

  add(block: Block): void {
    const whole = this.#open
      ? { text: Buffer.concat([this.#open.text, block.text]), line: this.#open.line }
      : block;
    this.#open = undefined;
    const rest = this.#plain.split(whole, this.lines);
    this.builders.forEach((builder, column) => builder.add(this.#plain.cellsOf(column)));
    if (rest.text.length === 0) return;
    const cells = parseCells(rest, this.layout, this.#name);
    this.builders.forEach((builder, column) => builder.add(spansOf(cells.columns[column]!)));
    for (const line of cells.lines) this.lines.add(line);
    this.repeatedHeaders += cells.repeatedHeaders;
    this.#open = cells.open;
  }

  end(): void {
    if (this.#open) throw this.#open.fault;
  }
}

/** Apart from `tableOf`, so that its closures keep no builder, and a column that is used up can be freed. */
function cellCounter(name: string, rowCount: number): () => void {
  let cells = 0;
  return () => checkLimit('boxedCells', (cells += rowCount), name);
}

function tableOf(body: Body, name: string, notes: string[], guess: Guess | undefined): Table {
  const { layout, lines, builders, repeatedHeaders } = body;
  const beforeTexts = cellCounter(name, lines.count);
  const columns = builders.map((builder, position): Column => {
    const cells = builder.finish(beforeTexts);
    const isForeign = cells.coded && !isAscii(cells.coded.words.spans.bytes);
    return {
      name: layout.header?.[position] ?? '',
      position,
      firstText: lines.count > 0 ? cells.text!(0) : '',
      ...cells,
      ...(guess?.doubt && isForeign && { doubt: guess.doubt }),
    };
  });
  const isBlank = (column: Column): boolean =>
    column.name === '' && column.firstText === '' && (column.coded?.words.count ?? 0) <= 1;
  if (repeatedHeaders > 0)
    notes.push(`In ${name}, skipped ${counted(repeatedHeaders, 'repeat')} of the header.`);
  return {
    name,
    hasHeader: layout.header !== undefined,
    columns: columns.filter((column) => !isBlank(column)),
    rowCount: lines.count,
    pointsMayGroup: layout.pointsMayGroup,
    place: (row) => `${name}, line ${lines.of(row)}`,
    notes: guess ? [guess.note, ...notes] : notes,
  };
}

/** Reads CSV and its relatives, however they were saved, in one pass that keeps none of the text. */
export function readDelimited(file: ChunkedFile, options: CheckedOptions): Promise<Table> {
  const { name } = file;
  return readBlocks(file, options.encoding, async (blocks, guess) => {
    const remarks = new Remarks(name, options);
    let body: Body | undefined;
    for await (let block of withLongHead(blocks)) {
      remarks.blank(block.text);
      if (!body) {
        body = new Body(detectLayout(block.text, name, options), name);
        block = { text: block.text.subarray(body.layout.bodyStart), line: body.layout.bodyLine };
      }
      remarks.findComments(block, body.layout);
      body.add(block);
    }
    body!.end();
    return tableOf(body!, name, [...body!.layout.notes, ...remarks.notes], guess);
  });
}
