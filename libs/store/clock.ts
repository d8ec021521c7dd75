/** The store's time is MongoDB's, so that an API with a wrong clock neither ends nor erases anything early. */
import type { Db } from 'mongodb';

/** Less than this is taken for the noise of measuring. */
const TOLERANCE_MS = 1000;

let correctionMs = 0;

export function clockMs(): number {
  return Date.now() + correctionMs;
}

export function clockTime(): Date {
  return new Date(clockMs());
}

export function secondsFromNow(seconds: number): Date {
  return new Date(clockMs() + seconds * 1000);
}

/** Resolves with the seconds by which this machine's clock is ahead of MongoDB's. */
export async function setClock(database: Db): Promise<number> {
  const askedAt = performance.now();
  const { localTime } = await database.command({ hello: 1 });
  const difference = (localTime as Date).getTime() - Date.now();
  // A slow answer is an old one.
  if (performance.now() - askedAt < TOLERANCE_MS)
    correctionMs = Math.abs(difference) > TOLERANCE_MS ? difference : 0;
  return -correctionMs / 1000;
}
