import type { ReactNode } from 'react';
import { useNavigate } from 'react-router';
import type { Objective, Search, SweepTrials } from '#protocol';
import { useProject } from '../../api/queries.ts';
import { Canvas, Frame, numberScale, type Scale, scaleFor, shortened } from '../../charts/frame.tsx';
import { Scrolling } from '../../components/basics.tsx';
import { formatMetric, formatValue, own } from '../../logic/format.ts';

export type Trial = SweepTrials['trials'][number];

/** `trials` all have a finite value. */
export interface Results {
  trials: readonly Trial[];
  objective: Objective;
  space: Search['space'];
  /** The task of the sweep's best, which with several seeds need not have the best single value. */
  bestId?: string | null;
}

const MOST_DRAWN = 1500;

const signOf = ({ goal }: Objective): number => (goal === 'max' ? 1 : -1);
const valueScale =
  ({ trials }: Results) =>
  (range: [number, number]): Scale =>
    numberScale(
      trials.map(({ value }) => value!),
      range,
    );
const paramScale =
  ({ trials, space }: Results, name: string) =>
  (range: [number, number]): Scale =>
    scaleFor(
      trials.map(({ params }) => own(params, name)),
      range,
      own(space, name)?.log,
    );

/** From the worst to the best, so that the best are drawn on top. Of very many, an even share. */
function inDrawingOrder({ trials, objective, bestId }: Results): Trial[] {
  const ranked = trials.toSorted((a, b) => signOf(objective) * (a.value! - b.value!));
  const step = Math.ceil(ranked.length / MOST_DRAWN);
  const others = ranked.filter(({ id }, i) => id !== bestId && (ranked.length - 1 - i) % step === 0);
  return [...others, ...ranked.filter(({ id }) => id === bestId)];
}

/** The table below the charts leads to the same tasks by keyboard. */
function useMark(): (trial: Trial) => { onClick(): void; children: ReactNode } {
  const [navigate, project] = [useNavigate(), useProject()];
  return ({ id, trial, status, value, params }) => ({
    onClick: () => void navigate(project.page('tasks', id)),
    children: (
      <title>
        {[
          `Trial ${trial}, ${status}: ${formatMetric(value)}`,
          ...Object.entries(params).map(([key, each]) => `${key} = ${formatValue(each)}`),
        ].join('\n')}
      </title>
    ),
  });
}

function Dots({
  results,
  x,
  y,
  xOf,
}: {
  results: Results;
  x: Scale;
  y: Scale;
  xOf(trial: Trial): unknown;
}): ReactNode {
  const [mark, drawn] = [useMark(), inDrawingOrder(results)];
  const best = drawn.find(({ id }) => id === results.bestId);
  return drawn.map((trial) => {
    const at = x.place(xOf(trial));
    return (
      at !== undefined && (
        <circle
          key={trial.id}
          className={`dot ${trial === best ? 'best' : trial.status}`}
          cx={at}
          cy={y.place(trial.value)}
          r={trial === best ? 5.5 : 4}
          {...mark(trial)}
        />
      )
    );
  });
}

export function BestSoFar({ results }: { results: Results }): ReactNode {
  const { trials, objective } = results;
  const records: Trial[] = [];
  for (const trial of trials)
    if (
      trial.status === 'succeeded' &&
      !(signOf(objective) * (trial.value! - (records.at(-1)?.value ?? NaN)) <= 0)
    )
      records.push(trial);
  const last = trials.at(-1)!.trial;
  const byTrial = (range: [number, number]): Scale =>
    numberScale([1, last], range, { format: (value) => (Number.isInteger(value) ? String(value) : '') });
  return (
    <Frame title="Best so far" note={`${objective.metric} by trial`} x={byTrial} y={valueScale(results)}>
      {(x, y) => (
        <>
          {records.length > 0 && (
            <path
              className="trace"
              d={`${records.map(({ trial, value }, i) => `${i === 0 ? `M${x.place(trial)},` : `H${x.place(trial)}V`}${y.place(value)}`).join('')}H${x.place(last)}`}
            />
          )}
          <Dots results={results} x={x} y={y} xOf={({ trial }) => trial} />
        </>
      )}
    </Frame>
  );
}

export function Scatter({ results, name }: { results: Results; name: string }): ReactNode {
  return (
    <Frame
      title={name}
      note={`against ${results.objective.metric}`}
      x={paramScale(results, name)}
      y={valueScale(results)}
    >
      {(x, y) => <Dots results={results} x={x} y={y} xOf={({ params }) => own(params, name)} />}
    </Frame>
  );
}

export function ParallelCoordinates({ results }: { results: Results }): ReactNode {
  const [mark, drawn, names] = [useMark(), inDrawingOrder(results), Object.keys(results.space)];
  const range: [number, number] = [270, 36];
  const axes = [
    ...names.map((name) => ({
      name,
      scale: paramScale(results, name)(range),
      valueOf: ({ params }: Trial): unknown => own(params, name),
    })),
    {
      name: results.objective.metric,
      scale: valueScale(results)(range),
      valueOf: ({ value }: Trial): unknown => value,
    },
  ];
  const best = drawn.find(({ id }) => id === results.bestId);
  const draw = (width: number): ReactNode => {
    const xOf = (axis: number): number => 80 + ((width - 150) * axis) / Math.max(1, axes.length - 1);
    const pointsOf = (trial: Trial): string =>
      axes
        .flatMap(({ scale, valueOf }, axis) =>
          scale.place(valueOf(trial)) === undefined ? [] : `${xOf(axis)},${scale.place(valueOf(trial))}`,
        )
        .join(' ');
    return (
      <>
        {drawn.map((trial, i) => (
          <polyline
            key={trial.id}
            className={`thread ${trial === best ? 'best' : trial.status}`}
            points={pointsOf(trial)}
            opacity={0.2 + 0.8 * ((i + 1) / drawn.length) ** 2}
            {...mark(trial)}
          />
        ))}
        {axes.map(({ name, scale }, axis) => (
          <g key={axis} transform={`translate(${xOf(axis)})`}>
            <line className="axis" y1={range[0]} y2={range[1]} />
            <text className="name" y={16} textAnchor="middle">
              {shortened(name, 20)}
            </text>
            {scale.ticks.map(({ at, text }) => (
              <text
                key={at}
                x={axis < names.length ? -6 : 6}
                y={at + 4}
                textAnchor={axis < names.length ? 'end' : 'start'}
              >
                {text}
              </text>
            ))}
          </g>
        ))}
      </>
    );
  };
  return (
    <Scrolling label="Parallel coordinates">
      <Canvas
        label="A line for each trial, through its parameters to its score"
        height={284}
        leastWidth={130 * axes.length}
      >
        {draw}
      </Canvas>
    </Scrolling>
  );
}
