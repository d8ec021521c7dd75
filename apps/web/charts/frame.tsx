/** Scales and axes for the charts that are drawn as SVG. */
import { scaleLinear, scaleLog, scalePoint } from 'd3-scale';
import { type ReactNode, useState } from 'react';
import { compareValues, formatTick, formatValue } from '../logic/format.ts';

export interface Scale {
  /** Undefined for a value that it has no place for. */
  place(value: unknown): number | undefined;
  ticks: { at: number; text: string }[];
}

type Range = [number, number];

const MOST_LEVELS = 6;
const LONGEST_TICK = 14;

export const shortened = (text: string, most = LONGEST_TICK): string =>
  text.length > most ? `${text.slice(0, most - 1)}…` : text;

export function numberScale(
  numbers: readonly number[],
  range: Range,
  { isLog = false, format = formatTick } = {},
): Scale {
  const [least, most] = [
    numbers.reduce((a, b) => Math.min(a, b), Infinity),
    numbers.reduce((a, b) => Math.max(a, b), -Infinity),
  ];
  const scale = (isLog && least > 0 ? scaleLog() : scaleLinear()).domain([least, most]).range(range);
  const count = Math.max(2, Math.min(5, Math.floor(Math.abs(range[1] - range[0]) / 45)));
  const all = scale.ticks(count);
  const round = all.length > count + 2 ? all.filter((value) => /^[13]e/.test(value.toExponential(0))) : all;
  const ticks = round.filter((_, i) => i % Math.ceil(round.length / (count + 2)) === 0);
  return {
    place: (value) => (typeof value === 'number' && Number.isFinite(value) ? scale(value) : undefined),
    ticks: ticks.map((value) => ({ at: scale(value), text: format(value) })),
  };
}

/** Numbers with many values get a continuous scale, and anything else a place for each value. */
export function scaleFor(values: readonly unknown[], range: Range, isLog?: boolean): Scale {
  const present = values.filter((value) => value !== undefined);
  if (present.every((value) => typeof value === 'number') && new Set(present).size > MOST_LEVELS)
    return numberScale(present, range, { isLog });
  const levels = [...new Set(present.toSorted(compareValues).map(formatValue))];
  const scale = scalePoint(levels, range).padding(0.3);
  return {
    place: (value) => (value === undefined ? undefined : scale(formatValue(value))),
    ticks: levels
      .filter((_, i) => i % Math.ceil(levels.length / 8) === 0)
      .map((text) => ({ at: scale(text)!, text: shortened(text) })),
  };
}

interface CanvasProps {
  label: string;
  height: number;
  leastWidth?: number;
  children(width: number): ReactNode;
}

/** As wide as its place, with text at its true size. */
export function Canvas({ label, height, leastWidth = 0, children }: CanvasProps): ReactNode {
  const [room, setRoom] = useState(0);
  const [watch] = useState(() => (host: HTMLDivElement) => {
    const resizing = new ResizeObserver(() => setRoom(host.clientWidth));
    resizing.observe(host);
    return () => resizing.disconnect();
  });
  const width = Math.max(room, leastWidth);
  return (
    <div className="canvas" ref={watch} style={{ height, minWidth: leastWidth }}>
      {/* oxlint-disable-next-line jsx-a11y/prefer-tag-over-role */}
      <svg width={width} height={height} role="img" aria-label={label}>
        {room > 0 && children(width)}
      </svg>
    </div>
  );
}

interface FrameProps {
  title: string;
  note?: string;
  x(range: Range): Scale;
  y(range: Range): Scale;
  children(x: Scale, y: Scale): ReactNode;
}

const HEIGHT = 210;
const MARGIN = { left: 54, right: 20, top: 10, bottom: 28 };

export function Frame({ title, note, children, ...scales }: FrameProps): ReactNode {
  const draw = (width: number): ReactNode => {
    const [x, y] = [
      scales.x([MARGIN.left + 6, width - MARGIN.right]),
      scales.y([HEIGHT - MARGIN.bottom, MARGIN.top]),
    ];
    return (
      <>
        {y.ticks.map(({ at, text }) => (
          <g key={at}>
            <line className="rule" x1={MARGIN.left} x2={width - MARGIN.right + 6} y1={at} y2={at} />
            <text x={MARGIN.left - 6} y={at + 4} textAnchor="end">
              {text}
            </text>
          </g>
        ))}
        {x.ticks.map(({ at, text }) => (
          <text key={at} x={at} y={HEIGHT - 8} textAnchor="middle">
            {text}
          </text>
        ))}
        {children(x, y)}
      </>
    );
  };
  return (
    <figure className="chart">
      <figcaption>
        <strong>{title}</strong>
        {note && <span className="muted">{note}</span>}
      </figcaption>
      <Canvas label={[title, note].filter(Boolean).join(', ')} height={HEIGHT}>
        {draw}
      </Canvas>
    </figure>
  );
}
