import { z } from 'zod';
import type { TextDataset } from '../dataset.ts';
import type { StoredFolder } from './folder.ts';
import { count, openRows, RowsEntry, writeRows } from './parts.ts';
import type { StoredWriter } from './writer.ts';

const ANALOGIES_FILE = 'analogies.json';
const word = z.string();
const Analogies = z.array(
  z.object({ name: z.string(), questions: z.array(z.tuple([word, word, word, word])) }),
);

export const TextEntry = RowsEntry.extend({
  kind: z.literal('text'),
  textBytes: count,
  analogies: z.literal(true).optional(),
});
type TextEntry = z.infer<typeof TextEntry>;

export function writeText(out: StoredWriter, dataset: TextDataset): TextEntry {
  const { text, offsets, analogies } = dataset;
  out.array('text', new Uint8Array(text.buffer, text.byteOffset, text.length));
  out.array('text_offsets', offsets);
  if (analogies) out.json(ANALOGIES_FILE, analogies);
  return { kind: 'text', ...writeRows(out, dataset), textBytes: text.length, analogies: analogies && true };
}

async function openAnalogies(stored: StoredFolder): Promise<TextDataset['analogies']> {
  const { data } = Analogies.safeParse(await stored.json(ANALOGIES_FILE));
  if (!data) throw stored.damaged(ANALOGIES_FILE, 'it should list sections of questions');
  return data;
}

export async function openText(stored: StoredFolder, entry: TextEntry): Promise<TextDataset> {
  const [rows, text, offsets, analogies] = await Promise.all([
    openRows(stored, entry),
    stored.array('text', Uint8Array, [entry.textBytes]),
    stored.array('text_offsets', Int32Array, [entry.rows + 1]),
    entry.analogies && openAnalogies(stored),
  ]);
  return { kind: 'text', ...rows, text, offsets, ...(analogies && { analogies }) };
}
