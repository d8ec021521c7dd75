const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
/** With any apostrophes before it, so that adding one can be undone. */
const FORMULA = /^'*([\t\r]|\s*[=+\-@＝＋－＠])/;

function needsGuard(text: string): boolean {
  return FORMULA.test(text) && !NUMBER.test(text);
}

/** An apostrophe keeps a spreadsheet from running the cell as a formula. */
export function guardCell(text: string): string {
  return needsGuard(text) ? `'${text}` : text;
}

export function unguardCell(cell: string): string {
  return cell.startsWith("'") && needsGuard(cell.slice(1)) ? cell.slice(1) : cell;
}
