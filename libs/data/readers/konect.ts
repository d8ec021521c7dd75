/** KONECT's out.* file, whose first line says whether its two columns are different kinds of node. */
import { counted, grouped } from '../errors.ts';
import type { SourceFile } from '../source.ts';
import { readDelimited } from '../tables/delimited.ts';
import { firstLines } from '../text/prose.ts';
import { readGraphTables } from './made-tables.ts';
import type { Reader } from './reader.ts';

const BANNER = /^%\s*(sym|asym|bip)\s+[a-z]+$/;
const COUNTS = /^%\s*(\d+)\s+\d+\s+\d+$/;
const COLUMNS = ['source', 'target', 'weight', 'time'];

const bannerOf = (file: SourceFile): string | undefined => BANNER.exec(firstLines(file)[0] ?? '')?.[1];

export const konect: Reader = {
  form: "KONECT's out.* file",
  async read({ files: all, options }) {
    const named = all.filter(
      ({ name, format }) => name.startsWith('out.') || (all.length === 1 && format === 'text'),
    );
    const files = named.filter(bannerOf);
    const [file] = files;
    if (!file || files.length > 1 || options.edgesFile !== undefined) return undefined;
    const table = await readDelimited(file, { header: 'no', comments: 'yes', ...options });
    const columns = table.columns.map((column) => ({ ...column, name: COLUMNS[column.position] ?? '' }));
    const idSpaces = bannerOf(file) === 'bip' ? 'two' : 'one';
    const notes = [...table.notes];
    const stated = Number(COUNTS.exec(firstLines(file)[1] ?? '')?.[1] ?? table.rowCount);
    if (stated !== table.rowCount)
      notes.push(
        `${file.name} announces ${counted(stated, 'edge')}, but lists ${grouped(table.rowCount)}. Check that it was saved whole.`,
      );
    return readGraphTables({ edges: { ...table, hasHeader: true, columns, notes } }, files, {
      idSpaces,
      ...options,
    });
  },
};
