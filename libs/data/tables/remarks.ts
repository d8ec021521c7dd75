/** Remarks that share a line with a row, which no CSV parser knows of. */
import { LF, lineEnd } from '../formats/text.ts';
import type { CheckedOptions } from '../options.ts';
import { isComment, sampleLines } from './lines.ts';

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

/** Blanks them out in place, so that lines keep their numbers, and returns notes. */
export function blankRemarks(text: Buffer, name: string, options: CheckedOptions): string[] {
  const notes: string[] = [];
  if (options.comments !== 'no' && blankAfter(text, '#', BEFORE_COMMENT) > 0)
    notes.push(`In ${name}, skipped comments that start in mid-line.`);
  const first = sampleLines(text).find(({ content }) => !isComment(content));
  if (first && BEFORE_ATTRIBUTES.test(first.content)) {
    blankAfter(text, '{', BEFORE_ATTRIBUTES);
    notes.push(`Not used in ${name}: the attributes in braces.`);
  }
  return notes;
}
