import { type ReactNode, useEffect, useRef, useState } from 'react';
import uPlot from 'uplot';
import { theme, useShared } from '../api/state.ts';
import { formatTick, formatValue } from '../logic/format.ts';

export interface Line {
  label: string;
  colour: string;
  x: number[];
  y: (number | null)[];
  /** What the legend says, if `y` is smoothed. */
  raw?: (number | null)[];
  /** Drawn behind the others, and not in the legend. */
  isFaint?: boolean;
}

interface Props {
  title: string;
  lines: readonly Line[];
  xName: string;
  /** By default whole numbers. */
  formatX?(value: number): string;
  formatY?(value: number): string;
  isLog?: boolean;
  isFromZero?: boolean;
  onZoom?(from: number, to: number): void;
}

const HEIGHT = 210;
const MOST_DOTS = 30;

const wholeOnly = (value: number): string => (Number.isInteger(value) ? value.toLocaleString('en') : '');

/** Out to the next numbers of one digit, and not to whole powers of ten, which can leave most of a chart empty. */
function logRange(least: number | null, most: number | null): [number, number] {
  if (!least || !most) return [0.1, 1];
  const outward = (value: number, round: (digits: number) => number): number => {
    const unit = 10 ** Math.floor(Math.log10(value));
    return Number((round(value / unit) * unit).toPrecision(1));
  };
  return [outward(least * 0.999, Math.floor), outward(most * 1.001, Math.ceil)];
}

function optionsFor(
  host: HTMLElement,
  latest: { current: Props },
  onCursor: (index: number | undefined) => void,
): uPlot.Options {
  const { lines, isLog, isFromZero, formatX = wholeOnly, formatY = formatTick, onZoom } = latest.current;
  const axis = (format: (value: number) => string): uPlot.Axis => ({
    stroke: () => getComputedStyle(host).color,
    grid: { stroke: '#8882', width: 1 },
    ticks: { show: false },
    font: '11px system-ui, sans-serif',
    values: (_plot, splits) => splits.map((value) => (value === null ? '' : format(value))),
  });
  return {
    width: host.clientWidth,
    height: HEIGHT,
    padding: [8, 16, 0, 0],
    legend: { show: false },
    scales: {
      x: { time: false },
      y: {
        ...(isLog && { distr: 3, range: (_plot, least, most) => logRange(least, most) }),
        ...(isFromZero && { range: (_plot, _least, most) => [0, 1.1 * most || 1] }),
      },
    },
    axes: [
      { ...axis(formatX), size: 26, space: 70 },
      { ...axis(formatY), size: 54 },
    ],
    cursor: { y: false, drag: { x: onZoom !== undefined, setScale: false } },
    series: [
      {},
      ...lines.map(({ colour, isFaint }, i): uPlot.Series => ({
        stroke: colour,
        width: isFaint ? 1 : 1.75,
        alpha: isFaint ? 0.25 : 1,
        points: {
          show: () => !isFaint && latest.current.lines[i]!.x.length <= MOST_DOTS,
          size: 4,
          fill: colour,
        },
      })),
    ],
    hooks: {
      setCursor: [({ cursor, data }) => onCursor(data[0][cursor.idx ?? -1])],
      setSelect: [
        (plot) => {
          const { left, width } = plot.select;
          if (width > 4) latest.current.onZoom?.(plot.posToVal(left, 'x'), plot.posToVal(left + width, 'x'));
          plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
        },
      ],
    },
  };
}

/** The legend gives each line's value under the pointer, or else its last. */
export function LineChart(props: Props): ReactNode {
  const { title, lines, xName, isLog, formatX = wholeOnly, formatY = formatValue } = props;
  const host = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot>(null);
  const latest = useRef(props);
  const [cursor, setCursor] = useState<number>();
  const look = JSON.stringify([
    lines.map(({ colour, isFaint }) => [colour, isFaint]),
    isLog,
    useShared(theme),
  ]);
  useEffect(() => void (latest.current = props));
  useEffect(() => {
    const element = host.current!;
    const made = (plot.current = new uPlot(optionsFor(element, latest, setCursor), undefined, element));
    const resizing = new ResizeObserver(() => made.setSize({ width: element.clientWidth, height: HEIGHT }));
    resizing.observe(element);
    return () => {
      resizing.disconnect();
      made.destroy();
    };
  }, [look]);
  useEffect(() => {
    const drawable = lines.map(({ x, y }): uPlot.AlignedData => [
      x,
      isLog ? y.map((value) => (value! > 0 ? value : null)) : y,
    ]);
    if (drawable.length > 0) plot.current!.setData(uPlot.join(drawable));
  }, [look, lines, isLog]);

  const at = cursor ?? Math.max(...lines.map(({ x }) => x.at(-1) ?? -Infinity));
  return (
    <figure className="chart">
      <figcaption>
        <strong>{title}</strong>
        {Number.isFinite(at) && (
          <span className="muted">
            {xName} {formatX(at)}
          </span>
        )}
      </figcaption>
      <div className="plot" ref={host} aria-hidden />
      <ul className="legend">
        {lines.map(({ label, colour, x, y, raw = y, isFaint }, i) => {
          const value = raw[x.findLastIndex((each) => each <= at)];
          return (
            !isFaint && (
              <li key={i}>
                <i style={{ background: colour }} />
                {label} <b>{value === null || value === undefined ? '-' : formatY(value)}</b>
              </li>
            )
          );
        })}
      </ul>
    </figure>
  );
}
