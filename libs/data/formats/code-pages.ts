/**
 * Tells the code page of text that is not Unicode. chardet needs paragraphs, and a table may have one accented
 * name, so each decoding is also costed, in bits, by how unlike words it looks.
 */
import { analyse } from 'chardet';
import iconv from 'iconv-lite';

interface CodePage {
  /** As chardet spells it, where it knows it. */
  names: string[];
  /** How rare such files are, in bits. */
  rarity: number;
  /** The letters outside ASCII of each language that it serves, most frequent first. */
  alphabets?: string[];
  /** For scripts of two bytes a character: the first bytes of everyday characters, and the most frequent ones. */
  everyday?: [low: number, high: number][];
  frequent?: string;
}

const WESTERN = ['éèàçêôîâûëïùœ', 'üäöß', 'éáíóñúü', 'ãçéáíóêúâõôà', 'àèéòùì', 'åøæé', 'äöåé', 'ðáíóþæúöéý'];
const CYRILLIC = ['оаеинтрсвлкмдпуяыьгзбчйхжшюцщэфёъ', 'оаніивртескулдмпязьбгчйхцжшюїєщфґ'];
const HAN =
  '的一是不了在人有我他中大来上国个到说们为子和你地出道也时年王李张刘陈杨黄赵周吴北京海南东西山州广深天市省明华文小名学生数据用户';
const KANJI = '日本人大年一中出東京都田山川村藤佐木井野原高橋鈴太郎子名前市区県町阪会社学生花小松';

const CODE_PAGES: CodePage[] = [
  { names: ['windows-1252', 'iso-8859-1'], rarity: 0, alphabets: WESTERN },
  { names: ['windows-1251'], rarity: 2, alphabets: CYRILLIC },
  { names: ['gbk', 'gb18030'], rarity: 2, everyday: [[0xb0, 0xd7]], frequent: HAN },
  { names: ['shift_jis'], rarity: 2, everyday: [[0x88, 0x98]], frequent: KANJI },
  {
    names: ['windows-1250', 'iso-8859-2'],
    rarity: 6,
    alphabets: ['łóęążśńćź', 'áíéěřýčšžůúňťďľô', 'éáöóőüíúű', 'ăîşţâ', 'čšćžđ'],
  },
  { names: ['windows-1254', 'iso-8859-9'], rarity: 6, alphabets: ['ıüşçğöi̇â'] },
  { names: ['windows-1253', 'iso-8859-7'], rarity: 6, alphabets: ['αοτινερσκπμςλυηάίόέήωδγύχθφώβξζψϊ'] },
  { names: ['windows-1255', 'iso-8859-8'], rarity: 7, alphabets: ['יוהלמארתבשנדעםחקכפסןגטצזךףץ'] },
  { names: ['windows-1256'], rarity: 7, alphabets: ['اليمونرتبةعدسفهقكأحجشطصىخإضزذثغئءظؤآ'] },
  { names: ['koi8-r'], rarity: 7, alphabets: CYRILLIC },
  {
    names: ['euc-kr'],
    rarity: 5,
    everyday: [[0xb0, 0xc8]],
    frequent: '이다는의에을하가고지한서기로사은도리자대수시인김박최정강조윤장민준영현울부산구주천동성진우름',
  },
  { names: ['big5'], rarity: 6, everyday: [[0xa4, 0xc6]], frequent: `${HAN}國張劉陳楊黃臺台灣高雄新林` },
  { names: ['euc-jp'], rarity: 8, everyday: [[0xb0, 0xcf]], frequent: KANJI },
  { names: ['macintosh'], rarity: 7, alphabets: WESTERN },
  { names: ['cp850'], rarity: 8, alphabets: WESTERN },
];

const BITS = { ascii: 4.5, sign: 8, frequent: 8, everyday: 12, rare: 18, junk: 24, oddPair: 8 };
/** The best decoding must be eight times as likely as any other. */
const SURE_BY_BITS = 3;
const MOST_WORDS = 300;
const SIGNS = /[€£¥°–—‘’“”„…«»§©®™µ×±·•½¼²³ºª№¿¡\u00a0\u3000-\u3011・\uff01-\uff5e]/;
const WITHIN_WORDS = /[’–—·\u00a0\u3000-\uff5e]/;
const KANA = /[ぁ-ヶー]/;
const [LETTER, LATIN] = [/\p{L}/u, /\p{Script=Latin}/u];
const isAscii = (char: string): boolean => char < '\x80';

function characterBits(char: string, page: CodePage, alphabet: string): number {
  if (isAscii(char)) return BITS.ascii;
  const rank = alphabet.indexOf(char.toLowerCase());
  if (rank >= 0) return (LATIN.test(char) ? 5 : 2) + Math.log2(1 + rank);
  if (SIGNS.test(char)) return BITS.sign;
  if (!LETTER.test(char)) return BITS.junk;
  if (!page.everyday) return LATIN.test(char) ? BITS.everyday : BITS.rare;
  if (page.frequent!.includes(char) || (page.frequent === KANJI && KANA.test(char))) return BITS.frequent;
  const [first = 0, second] = iconv.encode(char, page.names[0]!);
  if (second === undefined) return BITS.everyday;
  // GBK puts its rare characters in the lower half of every row.
  const isEveryday = page.everyday.some(([low, high]) => first >= low && first <= high);
  return isEveryday && (page.names[0] !== 'gbk' || second > 0xa0) ? BITS.everyday : BITS.rare;
}

/** Words seldom mix scripts, turn to capitals, hold signs, or have accent upon accent. */
function pairBits(a: string, b: string): number {
  if (isAscii(a) && isAscii(b)) return 0;
  if (!LETTER.test(a) || !LETTER.test(b))
    return (LETTER.test(a) || LETTER.test(b)) && !WITHIN_WORDS.test(a + b) ? BITS.oddPair / 2 : 0;
  if (LATIN.test(a) !== LATIN.test(b)) return BITS.oddPair;
  const accents = LATIN.test(a) && !isAscii(a) && !isAscii(b) ? 2 : 0;
  if (b === b.toLowerCase()) return accents;
  return accents + (a === a.toLowerCase() ? BITS.oddPair : 1);
}

function wordBits(word: string, page: CodePage): number {
  const chars = [...word];
  const spelled = (page.alphabets ?? ['']).map((alphabet) =>
    chars.reduce((sum, char) => sum + characterBits(char, page, alphabet), 0),
  );
  return chars.slice(1).reduce((sum, char, i) => sum + pairBits(chars[i]!, char), Math.min(...spelled));
}

export interface Decoding {
  encoding: string;
  /** Some of the words that are not ASCII. */
  sample: string;
}

/** The likeliest decoding of `lines`, and a rival if another is nearly as likely. Undefined if none gives words. */
export function guessCodePage(lines: Buffer): (Decoding & { rival?: Decoding }) | undefined {
  // No code page uses a byte below "@" within a character.
  const found = lines.toString('latin1').match(/[@-\xff]{1,40}/g) ?? [];
  const words = [...new Set(found.filter((word) => /[\x80-\xff]/.test(word)))]
    .slice(0, MOST_WORDS)
    .map((word) => Buffer.from(word, 'latin1'));
  const size = words.reduce((sum, { length }) => sum + length, 0);
  const opinions = analyse(lines);
  const [best, ...others] = CODE_PAGES.map((page) => {
    const encoding = page.names[0]!;
    const texts = words.map((word) => iconv.decode(word, encoding));
    const percent = opinions.find(({ name }) => page.names.includes(name.toLowerCase()))?.confidence ?? 0;
    const bits = texts.reduce((sum, text) => sum + wordBits(text, page), page.rarity);
    return { encoding, texts, bits: bits - (percent / 100) * (size / 10) };
  }).sort((a, b) => a.bits - b.bits);
  const { encoding, texts, bits } = best!;
  if (bits > BITS.everyday * (size + 1)) return undefined;
  const rival = others.find((other) => other.texts.some((text, i) => text !== texts[i]));
  const sampleOf = (all: string[]): string => all.slice(0, 4).join(' ');
  if (!rival || rival.bits - bits >= SURE_BY_BITS) return { encoding, sample: sampleOf(texts) };
  const differing = (all: string[]): string => sampleOf(all.filter((_, i) => texts[i] !== rival.texts[i]));
  return {
    encoding,
    sample: differing(texts),
    rival: { encoding: rival.encoding, sample: differing(rival.texts) },
  };
}
