const SPLIT = /^(train|val|valid|validation|eval|test)[_/ .-]/;
const TIMING = /_seconds$/;

/** One chart for each measure, so that `train_loss` and `val_loss` share one. The objective's comes first, and then losses. */
export function groupMetrics(keys: readonly string[], objective = ''): [title: string, keys: string[]][] {
  const titleOf = (key: string): string => (TIMING.test(key) ? 'seconds' : key.replace(SPLIT, ''));
  const rank = (title: string): number =>
    title === titleOf(objective) ? 0 : /loss/i.test(title) ? 1 : title === 'seconds' ? 3 : 2;
  const titles = [...new Set(keys.map(titleOf))].sort((a, b) => rank(a) - rank(b) || a.localeCompare(b));
  return titles.map((title) => [title, keys.filter((key) => titleOf(key) === title).sort()]);
}

/** An exponential moving average, corrected so that its start is not pulled towards 0. Gaps stay gaps. */
export function smoothed(values: readonly (number | null)[], weight: number): (number | null)[] {
  let [sum, mass] = [0, 0];
  return values.map((value) => {
    if (value === null) return null;
    [sum, mass] = [sum * weight + value, mass * weight + 1];
    return sum / mass;
  });
}
