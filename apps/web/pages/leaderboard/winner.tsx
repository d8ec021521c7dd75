import type { ReactNode } from 'react';
import type { Leaderboard } from '#protocol';
import { download } from '../../api/http.ts';
import { useProject } from '../../api/queries.ts';
import { ActionButton, Stat } from '../../components/basics.tsx';
import { testTwin } from '../../components/columns.tsx';
import { datasetLink, isModel, RankedLink } from '../../components/records.tsx';
import { counted, formatMetric, own } from '../../logic/format.ts';
import { baselineOf } from './columns.tsx';

export function Winner({ board: { items, metric, goal, by, lead } }: { board: Leaderboard }): ReactNode {
  const project = useProject();
  const { best, mean, count, interval } = items[0]!;
  const twin = testTwin(metric);
  const [tested, baseline] = [
    twin === metric ? undefined : own(best.metrics, twin),
    baselineOf(best, metric),
  ];
  const criterion = `${count > 1 ? 'mean ' : ''}${by === 'own' ? '' : `${by} `}${metric}`;
  return (
    <section className="card winner" aria-label="The best">
      <div>
        <span className="muted">{isModel(best) ? 'Best model' : 'Best task'}</span>
        <h2>
          <RankedLink record={best} />
        </h2>
        <p>
          It has the {goal === 'max' ? 'highest' : 'lowest'} {criterion}
          {best.dataset && <> on {datasetLink(best.dataset)}</>}. {lead?.message}
        </p>
        {isModel(best) && best.weights && (
          <div className="row">
            <ActionButton act={() => download(project.api('models', best.id, 'weights'))}>
              Download weights
            </ActionButton>
          </div>
        )}
      </div>
      <div className="stats">
        <Stat
          name={criterion}
          value={formatMetric(mean)}
          note={
            interval
              ? `${interval.map(formatMetric).join(' to ')} (95%, ${counted(count, 'seed')})`
              : 'one seed'
          }
        />
        {tested !== undefined && (
          <Stat name={twin} value={formatMetric(tested)} note={count > 1 && 'of its best seed'} />
        )}
        {baseline && (
          <Stat name={`Baseline ${baseline.name}`} value={formatMetric(baseline.value)} note={baseline.key} />
        )}
      </div>
    </section>
  );
}
