import { type DatasetSummary, SPLIT_CODES, type TextDataset } from './dataset.ts';
import { countWords } from './documents.ts';
import { counted, grouped } from './errors.ts';

type TextCounts = Pick<DatasetSummary, 'rows' | 'words' | 'partWords' | 'characters' | 'analogies'>;

export function textCounts(dataset: TextDataset): TextCounts {
  const { rowCount, text, splits, labels, analogies } = dataset;
  const [split] = splits;
  const byPart = [0, 0, 0, 0];
  for (let row = 0; row < rowCount; row++) byPart[split?.[row] ?? 0]! += countWords(dataset, row);
  let characters = 0;
  for (let at = 0; at < text.length; at++) if ((text[at]! & 0xc0) !== 0x80) characters++;
  const wordsIn = (part: keyof typeof SPLIT_CODES): number => byPart[SPLIT_CODES[part]]!;
  return {
    rows: rowCount,
    words: byPart.reduce((a, b) => a + b),
    characters,
    ...(split &&
      !labels && { partWords: { train: wordsIn('train'), val: wordsIn('val'), test: wordsIn('test') } }),
    ...(analogies && {
      analogies: {
        questions: analogies.flatMap(({ questions }) => questions).length,
        sections: analogies.length,
      },
    }),
  };
}

export function describeText(summary: DatasetSummary): string[] {
  const { rows = 0, words = 0, characters = 0, classes, partWords, analogies } = summary;
  const contents = [
    counted(rows, 'document'),
    counted(words, 'word'),
    counted(characters, 'character'),
    classes === undefined ? 'no labels' : counted(classes, 'class', 'classes'),
  ];
  const lines = [`Text: ${contents.join(', ')}`];
  if (analogies)
    lines.push(
      `Analogies: ${counted(analogies.questions, 'question')} in ${counted(analogies.sections, 'section')}`,
    );
  if (partWords) {
    const { train, val, test } = partWords;
    lines.push(`Words: ${grouped(train)} train, ${grouped(val)} val, ${grouped(test)} test`);
  }
  return lines;
}
