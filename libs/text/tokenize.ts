import { z } from 'zod';

/** These scripts put no space between words, so each of their characters is a token. */
const UNSPACED = String.raw`[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}]`;
const LETTER = String.raw`(?:(?!${UNSPACED})[\p{L}\p{N}_][\p{M}\u200c\u200d]*)`;
const WORD = String.raw`${LETTER}+(?:(?:['’]|(?<=\d)[.,](?=\d))${LETTER}+)*`;
/** Such as <unk>, in corpora that were prepared for language models. */
const MARKER = '</?[a-zA-Z]{1,8}>';
const FLAG = String.raw`\p{Regional_Indicator}{2}`;
const SYMBOL = String.raw`\P{White_Space}(?:[\p{M}\p{Emoji_Modifier}]|\u200d\p{Extended_Pictographic})*`;

/** No token spans ASCII white space, which lets a corpus be tokenised one distinct piece at a time. */
const PATTERNS = {
  whitespace: /\P{White_Space}+/gu,
  words: new RegExp(`${MARKER}|${WORD}|${FLAG}|${SYMBOL}`, 'gu'),
  characters: /./gsu,
};

export const TokenizerName = z.enum(['whitespace', 'words', 'characters']);
export type TokenizerName = z.infer<typeof TokenizerName>;

export interface Tokenizing {
  /** `words` by default. */
  tokenizer?: TokenizerName;
  /** False by default. */
  lowercase?: boolean;
}

/** Tokens are in Unicode's composed form (NFC), so both ways to write é are one token. */
export function tokenize(
  text: string,
  { tokenizer = 'words', lowercase = false }: Tokenizing = {},
): string[] {
  if (!Object.hasOwn(PATTERNS, tokenizer))
    throw new RangeError(`"${tokenizer}" is not a tokenizer. Use ${TokenizerName.options.join(', ')}.`);
  return (lowercase ? text.toLowerCase() : text).normalize().match(PATTERNS[tokenizer]) ?? [];
}
