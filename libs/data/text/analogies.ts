/** word2vec's questions-words.txt: a line `: name` starts a section, and each other line has four words. */
import type { AnalogySection } from '../dataset.ts';
import { counted, DataError, quote } from '../errors.ts';
import { isComment } from '../tables/lines.ts';

type Question = [string, string, string, string];

export function startsLikeAnalogies(lines: readonly string[]): boolean {
  const [title = '', question = ''] = lines.filter((line) => !isComment(line));
  return /^:\s+\S/.test(title) && question.split(/\s+/).length === 4;
}

export function parseAnalogies(text: string, name: string): AnalogySection[] {
  const sections: { name: string; questions: Question[] }[] = [];
  text.split('\n').forEach((written, i) => {
    const line = written.trim();
    if (line === '' || isComment(line)) return;
    const words = line.split(/\s+/);
    if (words[0] === ':') sections.push({ name: line.slice(1).trim(), questions: [] });
    else if (words.length === 4) sections.at(-1)!.questions.push(words as Question);
    else {
      throw new DataError(
        `${name}, line ${i + 1}: ${quote(line)} has ${counted(words.length, 'word')}, but an analogy has 4. ` +
          `Mend or remove the line.`,
      );
    }
  });
  return sections;
}
