import type { Collection, ObjectId } from 'mongodb';
import type { GarbageReport } from '#protocol';
import { heldUntil } from '../blob-collector.ts';
import { clockMs, clockTime } from '../clock.ts';
import type { BlobDoc } from '../documents.ts';
import type { Context } from './context.ts';
import { PAGE, pagesBy, pagesOf } from './pages.ts';
import { dropAbandoned } from './staging.ts';

const LARGEST_SHOWN = 20;

type Amount = GarbageReport['blobs'];

const nothing = (): Amount => ({ count: 0, bytes: 0 });

function tally(amount: Amount, sizes: readonly number[]): void {
  amount.count += sizes.length;
  for (const size of sizes) amount.bytes += size;
}

/** Looks at all content now, where the collector looks at each blob only when it is due. */
export async function collectGarbage(context: Context, dryRun: boolean): Promise<GarbageReport> {
  const report: GarbageReport = {
    dryRun,
    blobs: nothing(),
    uploads: nothing(),
    chunks: nothing(),
    restores: await dropAbandoned(context.database, dryRun),
    bytes: 0,
    held: nothing(),
    largest: [],
  };
  for await (const page of pagesBy(context.db.blobs, {}, ['_id'])) {
    await collectBlobs(context, page, report);
    await collectUploads(context, page, report);
  }
  await collectOrphans(context, context.db.chunks, 'files_id', report);
  await collectOrphans(context, context.db.files, '_id', { ...report, chunks: nothing() });
  report.bytes = report.blobs.bytes + report.uploads.bytes + report.chunks.bytes + report.restores.bytes;
  return report;
}

async function collectBlobs({ collector }: Context, page: BlobDoc[], report: GarbageReport): Promise<void> {
  // Before the references are read: a hold that lapses after that may have covered a new one.
  const now = clockMs();
  const referenced = await collector.referenced(page.flatMap(({ sha256 }) => sha256 ?? []));
  const unused = page.filter(({ sha256 }) => sha256 && !referenced.has(sha256));
  const free = unused.filter((blob) => heldUntil(blob) <= now);
  const gone = report.dryRun ? free : await collector.discard(free);
  const sizeOf = ({ size }: BlobDoc): number => size;
  tally(report.blobs, gone.map(sizeOf));
  tally(report.held, unused.filter((blob) => !gone.includes(blob)).map(sizeOf));
  const named = gone.map(({ sha256, size, projects }) => ({ sha256: sha256!, size, projects }));
  report.largest = [...report.largest, ...named].sort((a, b) => b.size - a.size).slice(0, LARGEST_SHOWN);
}

/** An upload that moves keeps putting off its `checkAt`. */
async function collectUploads(context: Context, page: BlobDoc[], report: GarbageReport): Promise<void> {
  for (const upload of page.filter(({ state, checkAt }) => state !== 'stored' && checkAt <= clockTime())) {
    const { bytes } = await chunksOf(context, [upload._id]);
    if (report.dryRun || (await context.collector.discard([upload])).length > 0)
      tally(report.uploads, [bytes]);
  }
}

/** A blob's entry is written before its first chunk, so content that is seen first and then has none is lost. */
async function collectOrphans(
  context: Context,
  collection: Collection,
  field: string,
  { dryRun, chunks }: GarbageReport,
): Promise<void> {
  const owners = collection.aggregate<{ _id: ObjectId }>(
    [{ $sort: { [field]: 1 } }, { $group: { _id: `$${field}` } }],
    { ...PAGE, allowDiskUse: true },
  );
  for await (const page of pagesOf(owners)) {
    const ids = page.map(({ _id }) => _id);
    const known = new Set((await context.db.blobs.distinct('_id', { _id: { $in: ids } })).map(String));
    const orphans = ids.filter((id) => !known.has(String(id)));
    if (orphans.length === 0) continue;
    const { count, bytes } = await chunksOf(context, orphans);
    chunks.count += count;
    chunks.bytes += bytes;
    if (!dryRun) await context.content.erase(orphans);
  }
}

async function chunksOf({ db }: Context, ids: ObjectId[]): Promise<Amount> {
  const [found] = await db.chunks
    .aggregate<Amount>([
      { $match: { files_id: { $in: ids } } },
      { $group: { _id: null, count: { $sum: 1 }, bytes: { $sum: { $binarySize: '$data' } } } },
    ])
    .toArray();
  return found ?? nothing();
}
