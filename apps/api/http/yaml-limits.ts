/** Reading YAML takes long if it is deep, and quadratic time in a mapping's keys and in aliases. So look first. */
import { Lexer, Parser } from 'yaml';
import { invalidSpec, LIMITS } from '#protocol';

const MOST_KEYS = 2000;
const MOST_ALIASES = 100;
/** The parser's stack also holds the document, and the scalar that it is reading. */
const MOST_OPEN = LIMITS.jsonDepth + 2;

export function requireTameYaml(text: string): void {
  // Refused for its length anyway.
  if (text.length > LIMITS.specChars) return;
  const parser = new Parser();
  let aliases = 0;
  for (const lexeme of new Lexer().lex(text)) {
    Array.from(parser.next(lexeme));
    if (parser.stack.length > MOST_OPEN)
      throw invalidSpec(`The spec is nested more than ${LIMITS.jsonDepth} deep.`);
    const open = parser.stack.at(-1);
    const isMapping =
      open?.type === 'block-map' || (open?.type === 'flow-collection' && open.start.source === '{');
    if (isMapping && open.items.length > MOST_KEYS)
      throw invalidSpec(`The spec has a mapping of more than ${MOST_KEYS} keys. Send it as JSON.`);
    if (lexeme.startsWith('*') && ++aliases > MOST_ALIASES)
      throw invalidSpec(`The spec has more than ${MOST_ALIASES} aliases. Send it as JSON.`);
  }
}
