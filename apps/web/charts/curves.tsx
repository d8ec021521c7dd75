/** Metrics over steps, with the smoothing, scale and zoom that the address gives. */
import { useQueries } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import type { Series } from '#protocol';
import { reading, useProject } from '../api/queries.ts';
import { Card, Empty, Failure } from '../components/basics.tsx';
import { Check, Entry } from '../components/inputs.tsx';
import { useAddress } from '../logic/address.ts';
import { smoothed } from '../logic/curves.ts';
import { counted } from '../logic/format.ts';
import { type Line, LineChart } from './line-chart.tsx';

export interface Source {
  taskId: string;
  key: string;
  label: string;
  colour: string;
}

const MOST_CHARTS = 12;

const stepIn = (text: string | undefined): number | undefined =>
  /^\d{1,15}$/.test(text ?? '') ? Number(text) : undefined;

function Curve({ title, sources }: { title: string; sources: readonly Source[] }): ReactNode {
  const [address, project] = [useAddress(), useProject()];
  const [from, to] = [stepIn(address.get('from')), stepIn(address.get('to'))];
  const results = useQueries({
    queries: sources.map(({ taskId, key }) =>
      reading<Series>(project.api('tasks', taskId, 'series'), { key, from, to }),
    ),
  });
  const weight = Math.min(0.99, Math.max(0, Number(address.get('smooth')) || 0));
  const lines = sources.flatMap(({ label, colour }, i): Line[] => {
    const { steps: x = [], values = [] } = results[i]!.data ?? {};
    const y = values.map((value) => (Number.isFinite(value) ? value : null));
    return weight > 0
      ? [
          { label, colour, x, y, isFaint: true },
          { label, colour, x, y: smoothed(y, weight), raw: y },
        ]
      : [{ label, colour, x, y }];
  });
  const all = results.flatMap(({ data }) => data ?? []);
  const remarks = [
    all.some(({ thinned }) => thinned) &&
      `${counted(Math.max(...all.map(({ count }) => count)), 'point')}, thinned with spikes kept.`,
    all.some(({ values }) => !values.every(Number.isFinite)) && 'Gaps are values that are not finite.',
  ].filter(Boolean);
  return (
    <div>
      <LineChart
        title={title}
        lines={lines}
        xName="step"
        isLog={address.get('log') !== undefined}
        onZoom={(first, last) =>
          address.set(
            { from: String(Math.max(0, Math.floor(first))), to: String(Math.ceil(last)) },
            { remember: true },
          )
        }
      />
      {remarks.length > 0 && <p className="muted small">{remarks.join(' ')}</p>}
      <Failure error={results.find(({ error }) => error)?.error} />
    </div>
  );
}

export function Curves({
  charts,
  none,
}: {
  charts: readonly (readonly [title: string, sources: Source[]])[];
  none: ReactNode;
}): ReactNode {
  const address = useAddress();
  const wanted = address.get('curves')?.toLowerCase() ?? '';
  const matching = charts.filter(([title, sources]) =>
    [title, ...sources.map(({ key }) => key)].some((name) => name.toLowerCase().includes(wanted)),
  );
  if (charts.length === 0) return <Card>{none}</Card>;
  return (
    <Card>
      <div className="toolbar">
        <label className="inline">
          <span>Smoothing</span>
          <input
            type="range"
            min="0"
            max="0.99"
            step="0.01"
            value={address.get('smooth') ?? 0}
            onChange={({ target: { value } }) => address.set({ smooth: value === '0' ? undefined : value })}
          />
        </label>
        <Check
          label="Log scale"
          checked={address.get('log') !== undefined}
          onChange={(isLog) => address.set({ log: isLog ? 'y' : undefined })}
        />
        <Entry
          className="short"
          label="From step"
          value={address.get('from')}
          onCommit={(from) => address.set({ from })}
        />
        <Entry
          className="short"
          label="to"
          value={address.get('to')}
          onCommit={(to) => address.set({ to })}
        />
        {address.get('from') || address.get('to') ? (
          <button type="button" onClick={() => address.set({ from: undefined, to: undefined })}>
            Reset zoom
          </button>
        ) : (
          <span className="muted small">or drag over a chart</span>
        )}
        {(charts.length > MOST_CHARTS || wanted) && (
          <Entry
            label="Find a metric"
            value={address.get('curves')}
            onCommit={(curves) => address.set({ curves })}
          />
        )}
      </div>
      <div className="grid">
        {matching.slice(0, MOST_CHARTS).map(([title, sources]) => (
          <Curve key={title} title={title} sources={sources} />
        ))}
      </div>
      {matching.length === 0 && <Empty title="No metric has that name" />}
      {matching.length > MOST_CHARTS && (
        <p className="muted">
          The first {MOST_CHARTS} of {matching.length} charts. Find the others by name.
        </p>
      )}
    </Card>
  );
}
