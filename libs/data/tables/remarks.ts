/** Comments, and remarks that share a line with a row, which no CSV parser knows of. */
import { counted, DataError, quote } from '../errors.ts';
import { LF, lineEnd, lineFeedsBefore } from '../formats/text.ts';
import type { Block } from '../formats/text-blocks.ts';
import type { CheckedOptions } from '../options.ts';
import { splitCells } from './delimiters.ts';
import type { Layout } from './layout.ts';
import { isComment, linesStartingWith, sampleLines } from './lines.ts';

const SPACE = 0x20;
/** Only after numbers or an indent: in a cell of text, "Flat # 4" is no comment. */
const BEFORE_COMMENT = /^(?: *|([\d\s,;.+-]*\d)[ \t]*)[ \t]#(?: [^\t]*)?$/;
/** networkx.write_edgelist ends each line with a Python dict: 0 1 {'weight': 4}. */
const BEFORE_ATTRIBUTES = /^([^{]*[^{\s,;])[\s,;]\{(?:'.*)?\}\s*$/;

/** Overwrites with spaces what follows the pattern's group, in each line that has `marker` and fits. */
function blankAfter(text: Buffer, marker: string, pattern: RegExp): number {
  let count = 0;
  for (let at = text.indexOf(marker); at >= 0; at = text.indexOf(marker, lineEnd(text, at))) {
    const [start, end] = [text.lastIndexOf(LF, at) + 1, lineEnd(text, at)];
    const match = pattern.exec(text.toString('utf8', start, end));
    if (!match) continue;
    text.fill(SPACE, start + Buffer.byteLength(match[1] ?? ''), end);
    count++;
  }
  return count;
}

/** "#rust,#go" is an edge between hashtags as plausibly as a comment, unless the other ids are numbers. */
export function mayBeRow(content: string, { delimiter, width, startsWithNumbers }: Layout): boolean {
  if (/^\s*[#%/]+(\s|$)/.test(content) || splitCells(content, delimiter).length !== width) return false;
  return !startsWithNumbers || /^#[A-Z/0]+[!?]?\W/.test(content);
}

export function commentOrRow(name: string, line: number, content: string): DataError {
  return new DataError(
    `${name}, line ${line}: ${quote(content)} may be a comment or a row. Pass --comments yes or --comments no.`,
  );
}

/** Sees each block of a file in turn. */
export class Remarks {
  readonly #name: string;
  readonly #options: CheckedOptions;
  #hasAttributes: boolean | undefined;
  #inMidLine = 0;
  #betweenRows = 0;

  constructor(name: string, options: CheckedOptions) {
    [this.#name, this.#options] = [name, options];
  }

  get notes(): string[] {
    const name = this.#name;
    return [
      ...(this.#inMidLine > 0 ? [`In ${name}, skipped comments that start in mid-line.`] : []),
      ...(this.#hasAttributes ? [`Not used in ${name}: the attributes in braces.`] : []),
      ...(this.#betweenRows > 0
        ? [`In ${name}, skipped ${counted(this.#betweenRows, 'comment')} between rows.`]
        : []),
    ];
  }

  /** Blanks remarks out in place, so that lines keep their numbers. */
  blank(text: Buffer): void {
    if (this.#options.comments !== 'no') this.#inMidLine += blankAfter(text, '#', BEFORE_COMMENT);
    this.#hasAttributes ??= BEFORE_ATTRIBUTES.test(
      sampleLines(text).find(({ content }) => !isComment(content))?.content ?? '',
    );
    if (this.#hasAttributes) blankAfter(text, '{', BEFORE_ATTRIBUTES);
  }

  /** Tells the layout what starts the comments between its rows, once there are any. */
  findComments({ text, line }: Block, layout: Layout): void {
    if (this.#options.comments === 'no') return;
    layout.comment ??= ['#', '%', '//'].find((mark) => !linesStartingWith(text, mark).next().done);
    for (const { start, content } of layout.comment ? linesStartingWith(text, layout.comment) : []) {
      if (!this.#options.comments && mayBeRow(content, layout))
        throw commentOrRow(this.#name, line + lineFeedsBefore(text, start), content);
      this.#betweenRows++;
    }
  }
}
