import type { SummaryDoc, TaskDoc } from './documents.ts';

/** Adds a point to a metric's summary. Of equal values, the earliest step is kept. */
export function summarize(
  summary: SummaryDoc | undefined,
  key: string,
  step: number,
  value: number,
): SummaryDoc {
  if (!summary)
    return { key, last: value, lastStep: step, min: value, minStep: step, max: value, maxStep: step };
  const beats = (held: number, heldStep: number, isBetter: boolean): boolean => {
    if (Number.isNaN(held)) return !Number.isNaN(value) || step < heldStep;
    return isBetter || (value === held && step < heldStep);
  };
  return {
    ...summary,
    ...(step >= summary.lastStep && { last: value, lastStep: step }),
    ...(beats(summary.min, summary.minStep, value < summary.min) && { min: value, minStep: step }),
    ...(beats(summary.max, summary.maxStep, value > summary.max) && { max: value, maxStep: step }),
  };
}

/** Whether the point replaces the minimum or the maximum, so that only history can tell the new one. */
export function replacesExtreme(summary: SummaryDoc, step: number, value: number): boolean {
  return (
    (step === summary.minStep && !Object.is(value, summary.min)) ||
    (step === summary.maxStep && !Object.is(value, summary.max))
  );
}

export function lastValues(summaries: readonly SummaryDoc[]): TaskDoc['metrics'] {
  return summaries.map(({ key, last }) => ({ key, value: last }));
}
