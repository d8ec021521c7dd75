import type { ReactNode } from 'react';
import type { ModelReport } from '#protocol';
import { Frame, numberScale, shortened } from '../../charts/frame.tsx';
import { Card, Scrolling } from '../../components/basics.tsx';

function Confusion({ classes, counts }: NonNullable<ModelReport['confusion']>): ReactNode {
  return (
    <Card
      title="Confusion matrix"
      tools={<span className="muted small">test part; a row for each true class</span>}
    >
      <Scrolling label="Confusion matrix">
        <table className="confusion">
          <thead>
            <tr>
              <th scope="col">predicted →</th>
              {classes.map((name, i) => (
                <th key={i} scope="col" title={name}>
                  <span className={classes.some(({ length }) => length > 5) ? 'upright' : undefined}>
                    {shortened(name)}
                  </span>
                </th>
              ))}
              <th scope="col">recall</th>
            </tr>
          </thead>
          <tbody>
            {counts.map((row, truth) => {
              const total = row.reduce((a, b) => a + b, 0);
              const shade = (count: number, i: number): string =>
                `color-mix(in srgb, var(${i === truth ? '--mark' : '--red-mark'}) ${count > 0 ? 8 + (47 * count) / total : 0}%, transparent)`;
              return (
                <tr key={truth}>
                  <th scope="row" title={classes[truth]}>
                    {shortened(classes[truth]!, 24)}
                  </th>
                  {row.map((count, i) => (
                    <td key={i} style={{ background: shade(count, i) }}>
                      {count || '·'}
                    </td>
                  ))}
                  <td>{total > 0 ? `${Math.round((100 * row[truth]!) / total)}%` : '-'}</td>
                </tr>
              );
            })}
          </tbody>
        </table>
      </Scrolling>
    </Card>
  );
}

function PrecisionRecall({
  recall,
  precision,
  positiveShare,
}: NonNullable<ModelReport['precisionRecall']>): ReactNode {
  const unit = (range: [number, number]): ReturnType<typeof numberScale> => numberScale([0, 1], range);
  return (
    <Card>
      <Frame title="Precision against recall" note="test part; the dashed line is chance" x={unit} y={unit}>
        {(x, y) => (
          <>
            <line
              className="chance"
              x1={x.place(0)}
              x2={x.place(1)}
              y1={y.place(positiveShare)}
              y2={y.place(positiveShare)}
            />
            <polyline
              className="trace"
              points={recall.map((value, i) => `${x.place(value)},${y.place(precision[i])}`).join(' ')}
            />
          </>
        )}
      </Frame>
    </Card>
  );
}

export const Report = ({ confusion, precisionRecall }: ModelReport): ReactNode => (
  <>
    {confusion && <Confusion {...confusion} />}
    {precisionRecall && <PrecisionRecall {...precisionRecall} />}
  </>
);
