/** Binary formats that people keep tables in, which deserve better than a complaint about a zero byte. */
import { DataError, printable } from '../errors.ts';
import type { Entry } from './entry.ts';

/** `start` is in hex. */
const UNREAD = [
  { format: 'a spreadsheet', start: /^(504b0304|d0cf11e0)/, name: /\.(xls[xmb]?|ods|numbers)$/i },
  { format: 'a Gephi project', start: /^504b0304/, name: /\.gephi$/i },
  { format: 'a Feather file', start: /^4152524f5731/ },
  { format: 'an HDF5 file', start: /^894844460d0a/ },
  { format: 'an SQLite database', start: /^53514c69746520666f726d6174203300/ },
  { format: 'a pickle', start: /^800[2-5]/, name: /\.(pkl|pickle)$/i },
];

export function refuseUnread(file: Entry): void {
  const hex = file.start().toString('hex', 0, 16);
  const found = UNREAD.find(({ start, name }) => start.test(hex) && (name?.test(file.path) ?? true));
  if (found)
    throw new DataError(
      `${printable(file.path)} is ${found.format}, which is not read. Save its table as CSV.`,
    );
}
