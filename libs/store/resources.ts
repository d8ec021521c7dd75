import type { ResourceSample, ResourceUse } from '#protocol';
import { clockMs } from './clock.ts';
import { unlessDuplicate, type Collections } from './database.ts';
import { leasedTask, type LiveAttempt } from './fence.ts';
import type { StoredSample } from './resource-document.ts';

const MOST_SHOWN = 600;
const MOST_STORED = 2 * MOST_SHOWN;
const FINEST_STRETCH_MS = 1000;

const higher = (a: number | null, b: number | null): number | null =>
  a === null || b === null ? (a ?? b) : Math.max(a, b);

/** One sample for each stretch of an attempt, with the peak of each measure. */
function peaksOf(samples: readonly StoredSample[], stretchMs: number): StoredSample[] {
  const peaks: StoredSample[] = [];
  const stretchOf = ({ atMs }: StoredSample): number => Math.floor(atMs / stretchMs);
  for (const sample of samples) {
    const peak = peaks.at(-1);
    if (peak?.attempt === sample.attempt && stretchOf(peak) === stretchOf(sample)) {
      peak.cores = Math.max(peak.cores, sample.cores);
      peak.memoryBytes = Math.max(peak.memoryBytes, sample.memoryBytes);
      peak.gpuShare = higher(peak.gpuShare, sample.gpuShare);
      peak.gpuMemoryBytes = higher(peak.gpuMemoryBytes, sample.gpuMemoryBytes);
    } else peaks.push({ ...sample });
  }
  return peaks;
}

/** By time and not by count, or each thinning would take more from the old samples than from the new. */
function thinned(samples: StoredSample[]): StoredSample[] {
  let kept = samples;
  for (let ms = FINEST_STRETCH_MS; kept.length > MOST_SHOWN && ms < clockMs(); ms *= 2)
    kept = peaksOf(kept, ms);
  // Attempts are never merged, and there may be more of them than samples to show.
  return kept.slice(-MOST_SHOWN);
}

/** The processor time, memory and GPU that a task's workers use. */
export class Resources {
  constructor(private readonly db: Collections) {}

  /** Ignores a sample that is no newer than its worker's last, so one sent twice is stored once. */
  async add(live: LiveAttempt, { at, ...measures }: ResourceSample): Promise<void> {
    await leasedTask(this.db, live);
    const { taskId, rank, number: attempt } = live;
    const atMs = Date.parse(at);
    const write = this.db.resources.updateOne(
      { taskId, rank, $or: [{ attempt: { $lt: attempt } }, { attempt, newestMs: { $lt: atMs } }] },
      {
        $set: { attempt, newestMs: atMs },
        $inc: { count: 1 },
        $push: { samples: { ...measures, atMs, attempt } },
      },
      { upsert: true },
    );
    if (!(await unlessDuplicate(write))) return;
    const full = await this.db.resources.findOne({ taskId, rank, count: { $gte: MOST_STORED } });
    if (!full) return;
    const samples = thinned(full.samples);
    await this.db.resources.updateOne(
      { taskId, rank, attempt: full.attempt, newestMs: full.newestMs },
      { $set: { samples, count: samples.length } },
    );
  }

  /** By rank, and then oldest first. */
  async of(taskId: string): Promise<ResourceUse> {
    const workers = await this.db.resources.find({ taskId }).sort({ rank: 1 }).toArray();
    return {
      samples: workers.flatMap(({ rank, samples }) =>
        thinned(samples).map(({ atMs, ...rest }) => ({ at: new Date(atMs).toISOString(), ...rest, rank })),
      ),
    };
  }
}
