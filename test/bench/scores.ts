/** The rows of `npm run bench` that measure themselves, and not in alternating laps. */
export interface ScoreRow {
  work: string;
  peer: string;
  /** Higher is better for us. */
  ratio: number;
  target: number;
  met: boolean;
  ours: Record<string, number>;
  theirs: Record<string, number>;
}

export interface ScoreWork {
  name: string;
  /** Why it cannot be measured here, if it cannot. */
  missing?: string;
  measure(): Promise<ScoreRow>;
}

export function scoreTable(rows: readonly ScoreRow[]): string[][] {
  const describe = (side: Record<string, number>): string =>
    Object.entries(side)
      .map(([key, value]) => `${key} ${Number(value.toPrecision(4))}`)
      .join(', ');
  const cells = rows.map(({ work, peer, ours, theirs, ratio, target, met }) => [
    work,
    peer,
    describe(ours),
    describe(theirs),
    ratio.toFixed(2),
    `${target} ${met ? 'met' : 'MISSED'}`,
  ]);
  return [['work', 'peer', 'ours', "peer's", 'ratio', 'target'], ...cells];
}
