import type { ReactNode } from 'react';
import type { Histogram } from '#protocol';
import { formatTick } from '../logic/format.ts';
import { Frame, numberScale, type Scale } from './frame.tsx';

/** Lying bars, each with its name and its value in words. */
export function Bars({
  items,
}: {
  items: readonly { name: string; value: number; text: string; colour?: string }[];
}): ReactNode {
  const most = Math.max(...items.map(({ value }) => value));
  return (
    <ul className="bars">
      {items.map(({ name, value, text, colour }) => (
        <li key={name}>
          <span title={name}>{name}</span>
          <div>
            <i style={{ width: `${(100 * value) / (most || 1)}%`, background: colour }} />
          </div>
          <b>{text}</b>
        </li>
      ))}
    </ul>
  );
}

interface HistogramProps {
  title: string;
  note: string;
  histogram: Histogram;
  format?(edge: number): string;
}

/** Every bin is drawn equally wide, so bins that double make a log scale. */
export function HistogramChart({
  title,
  note,
  histogram: { edges, counts },
  format = formatTick,
}: HistogramProps): ReactNode {
  const xScale = (range: [number, number]): Scale => {
    const { place } = numberScale([0, counts.length], range);
    const room = 24 + 7 * Math.max(...edges.map((edge) => format(edge).length));
    const step = Math.ceil((counts.length * room) / (range[1] - range[0]));
    return {
      place,
      ticks: counts.flatMap((_, i) => (i % step === 0 ? [{ at: place(i)!, text: format(edges[i]!) }] : [])),
    };
  };
  // Up to 5 at least, so that every tick is a whole number.
  const yScale = (range: [number, number]): Scale => numberScale([0, 5, ...counts], range);
  return (
    <Frame title={title} note={note} x={xScale} y={yScale}>
      {(x, y) =>
        counts.map((count, i) => {
          const height = count > 0 ? Math.max(1, y.place(0)! - y.place(count)!) : 0;
          return (
            <rect
              key={i}
              className="mark"
              x={x.place(i)}
              width={Math.max(1, x.place(1)! - x.place(0)! - 1)}
              y={y.place(0)! - height}
              height={height}
            >
              <title>{`From ${format(edges[i]!)} to below ${format(edges[i + 1]!)}: ${count.toLocaleString('en')}`}</title>
            </rect>
          );
        })
      }
    </Frame>
  );
}
