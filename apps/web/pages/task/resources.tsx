import { useQueries } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import type { ResourceUse, Series, TaskRecord } from '#protocol';
import { reading, useApi, useProject } from '../../api/queries.ts';
import { Bars } from '../../charts/bars.tsx';
import { type Line, LineChart } from '../../charts/line-chart.tsx';
import { colourOf } from '../../charts/palette.ts';
import { Card, Empty, Loaded } from '../../components/basics.tsx';
import { formatBytes, formatSeconds, formatValue } from '../../logic/format.ts';

const PHASES = ['sampling', 'training', 'validation'];

const percent = (share: number): string => `${Math.round(100 * share)}%`;

const MEASURES = [
  ['cores', 'CPU, in cores', formatValue],
  ['memoryBytes', 'Memory', formatBytes],
  ['gpuShare', 'GPU', percent],
  ['gpuMemoryBytes', 'GPU memory', formatBytes],
] as const;

function Use({ samples }: ResourceUse): ReactNode {
  const start = Math.min(...samples.map(({ at }) => Date.parse(at)));
  const ranks = [...new Set(samples.map(({ rank }) => rank))].sort((a, b) => a - b);
  const linesOf = (key: (typeof MEASURES)[number][0]): Line[] =>
    ranks.map((rank) => {
      const own = samples.filter((sample) => sample.rank === rank).sort((a, b) => a.at.localeCompare(b.at));
      return {
        label: ranks.length > 1 ? `worker ${rank}` : 'in use',
        colour: colourOf(rank),
        x: own.map(({ at }) => (Date.parse(at) - start) / 1000),
        y: own.map((sample) => sample[key]),
      };
    });
  return (
    <div className="grid">
      {MEASURES.filter(([key]) => samples.some((sample) => sample[key] !== null)).map(
        ([key, title, format]) => (
          <LineChart
            key={key}
            title={title}
            lines={linesOf(key)}
            xName="after"
            formatX={formatSeconds}
            formatY={format}
            isFromZero
          />
        ),
      )}
    </div>
  );
}

function TimeSpent({ id }: { id: string }): ReactNode {
  const path = useProject().api('tasks', id, 'series');
  const series = useQueries({
    queries: PHASES.map((phase) => reading<Series>(path, { key: `${phase}_seconds`, points: 10_000 })),
  }).map(({ data }) => data);
  const sums = series.map((each) => each?.values.reduce((sum, value) => sum + value, 0) ?? 0);
  const total = sums.reduce((a, b) => a + b);
  return (
    <Card title="Where the time goes">
      <div className="grid">
        <div className="stack">
          <Bars
            items={PHASES.map((name, i) => ({
              name,
              value: sums[i]!,
              colour: colourOf(i),
              text: `${percent(sums[i]! / (total || 1))} · ${formatSeconds(sums[i]!)}`,
            }))}
          />
          <p className="muted">
            Sampling is the time that training waited for batches and neighbours. What was sampled meanwhile
            on other threads is not in it.
          </p>
        </div>
        <LineChart
          title="Seconds an epoch"
          xName="epoch"
          isFromZero
          lines={PHASES.map((label, i) => ({
            label,
            colour: colourOf(i),
            x: series[i]?.steps ?? [],
            y: series[i]?.values ?? [],
          }))}
        />
      </div>
    </Card>
  );
}

export function Resources({ task }: { task: TaskRecord }): ReactNode {
  const use = useApi<ResourceUse>(
    useProject().api('tasks', task.id, 'resources'),
    {},
    { everyMs: task.status === 'running' && 3000 },
  );
  return (
    <>
      <Card title="Machine">
        <Loaded query={use}>
          {({ samples }) =>
            samples.length > 0 ? (
              <Use samples={samples} />
            ) : (
              <Empty title="No measurements">Runners measure a task once it has run for half a second.</Empty>
            )
          }
        </Loaded>
      </Card>
      {Object.hasOwn(task.summaries, 'sampling_seconds') && <TimeSpent id={task.id} />}
    </>
  );
}
