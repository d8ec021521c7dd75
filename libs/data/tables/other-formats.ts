/** Text formats that are not read, but whose lines could pass for the rows of a table. */
import { DataError, quote } from '../errors.ts';
import { isComment, type Line } from './lines.ts';

const FIRST_LINES = {
  'JSON in an unknown layout': /^\s*[[{]/,
  'a table with "::" between cells': /^\d+::\d+::/,
  GDF: /^nodedef>/i,
  XML: /^\s*<[?!a-z]/i,
  Pajek: /^\*(vertices|network)\b/i,
  GML: /^(graph(\s*\[)?\s*$|Creator ")/,
  DOT: /^(strict )?(di)?graph\b.*\{/,
  ARFF: /^@relation\s/i,
  LIBSVM: /^[+-]?\d+( \d+:[\d.e+-]+){2}( \d+:|\s*$)/,
};
const DIMACS_PROBLEM = /^p [a-z]+ \d+ \d+\s*$/;

export function refuseOtherFormats(sample: readonly Line[], name: string): void {
  const refuse = (format: string, { number, content }: Line): never => {
    throw new DataError(
      `${name}, line ${number}: ${quote(content)} looks like ${format}, which is not read. ` +
        `Save it as CSV, or pass --delimiter if it is a table.`,
    );
  };
  const lines = sample.filter(({ content }) => !isComment(content));
  const afterRemarks = lines.find(({ content }) => !/^c( |$)/.test(content));
  if (afterRemarks && DIMACS_PROBLEM.test(afterRemarks.content)) refuse('DIMACS', afterRemarks);
  for (const [format, pattern] of Object.entries(FIRST_LINES)) {
    if (lines[0] && pattern.test(lines[0].content)) refuse(format, lines[0]);
  }
}
