import type { ReactNode } from 'react';
import { Link, useParams } from 'react-router';
import type { SweepRecord, SweepTrials } from '#protocol';
import { isFinished, TASK_STATUSES } from '#protocol/wire';
import { call } from '../../api/http.ts';
import { useApi, useProject } from '../../api/queries.ts';
import { Bars } from '../../charts/bars.tsx';
import {
  ActionButton,
  Badge,
  Card,
  Empty,
  Loaded,
  Notice,
  PageHead,
  Stat,
} from '../../components/basics.tsx';
import { Select } from '../../components/inputs.tsx';
import { usePicking } from '../../components/listing.tsx';
import { datasetLink, isModel, RankedLink, RecordLink, WorkActions } from '../../components/records.tsx';
import { type Column, Table } from '../../components/table.tsx';
import { useAddress } from '../../logic/address.ts';
import { compareValues, differingKeys, formatMetric, formatValue, own } from '../../logic/format.ts';
import { WhyWaiting } from '../task/task.tsx';
import { BestSoFar, ParallelCoordinates, Scatter, type Trial } from './charts.tsx';
import { endedIn, Progress } from './progress.tsx';

const FIRST_ROWS = 100;

function TrialTable({ trials, objective }: SweepTrials): ReactNode {
  const [address, picking] = [
    useAddress(),
    usePicking<Trial>(({ id, trial }) => ({ id, name: `trial ${trial}` })),
  ];
  const [status = '', sort = objective?.goal === 'min' ? 'value' : '-value'] = [
    address.get('status'),
    address.get('sort'),
  ];
  const key = sort.replace(/^-/, '');
  const valueOf = (trial: Trial): unknown =>
    key === 'value'
      ? Number(trial.value ?? NaN)
      : key.startsWith('params.')
        ? own(trial.params, key.slice(7))
        : own<unknown>(trial, key);
  const rows = trials
    .filter((trial) => !status || trial.status === status)
    .sort((a, b) => compareValues(valueOf(a), valueOf(b), key === sort ? 1 : -1));
  const shown = Number(address.get('rows')) || FIRST_ROWS;
  const tools = (
    <>
      {picking.link}
      <Select
        label="Status"
        value={status}
        options={[['', 'any'], ...TASK_STATUSES]}
        onChange={(next) => address.set({ status: next })}
      />
    </>
  );
  return (
    <Card title="Trials" tools={tools}>
      <Table<Trial>
        label="Trials"
        rows={rows.slice(0, shown)}
        keyOf={({ id }) => id}
        sort={sort}
        onSort={(next) => address.set({ sort: next })}
        columns={[
          picking.column,
          {
            key: 'trial',
            title: 'Trial',
            sortable: true,
            cell: ({ id, trial }) => (
              <RecordLink kind="tasks" id={id}>
                Trial {trial}
              </RecordLink>
            ),
          },
          {
            key: 'status',
            title: 'Status',
            sortable: true,
            cell: (trial) => <Badge status={trial.status} />,
          },
          {
            key: 'value',
            title: objective?.metric ?? 'Score',
            numeric: true,
            sortable: true,
            cell: ({ value }) => formatMetric(value),
          },
          ...differingKeys(trials.map(({ params }) => params)).map((name): Column<Trial> => ({
            key: `params.${name}`,
            title: name,
            sortable: true,
            cell: ({ params }) => formatValue(own(params, name)),
          })),
          {
            key: 'lastStep',
            title: 'Steps',
            numeric: true,
            sortable: true,
            cell: ({ lastStep }) => lastStep ?? '-',
          },
          trials.some(({ reason }) => reason) && {
            key: 'reason',
            title: 'Reason',
            cell: ({ reason }) => <span title={reason ?? undefined}>{reason}</span>,
          },
        ]}
      />
      {rows.length > shown && (
        <div className="row end">
          <button type="button" onClick={() => address.set({ rows: String(4 * shown) })}>
            Show more
          </button>
        </div>
      )}
    </Card>
  );
}

function Findings({
  sweep,
  found: { trials, objective, importance },
}: {
  sweep: SweepRecord;
  found: SweepTrials;
}): ReactNode {
  const scored = trials.filter(({ value }) => Number.isFinite(value));
  if (!objective || scored.length === 0) return undefined;
  const bestId = sweep.best && (isModel(sweep.best) ? sweep.best.taskId : sweep.best.id);
  const results = { trials: scored, objective, space: sweep.search.space, bestId };
  const names = importance?.map(({ name }) => name) ?? Object.keys(results.space);
  const key = (
    <ul className="legend">
      {['best', ...new Set(scored.map(({ status }) => status))].map((kind) => (
        <li key={kind}>
          <i className={kind} />
          {kind}
        </li>
      ))}
    </ul>
  );
  return (
    <>
      <div className="columns">
        <Card>
          <BestSoFar results={results} />
          {key}
        </Card>
        <Card title="Which parameters matter">
          {importance ? (
            <>
              <Bars
                items={importance.map(({ name, share }) => ({
                  name,
                  value: share,
                  text: `${Math.round(100 * share)}%`,
                }))}
              />
              <p className="muted small">
                Each one's share of how {objective.metric} varies, as estimated from these trials.
              </p>
            </>
          ) : (
            <Empty title="Too few results to tell">
              It takes 8 configurations that ran to their end. Pruned and failed trials do not count.
            </Empty>
          )}
        </Card>
      </div>
      {names.length > 0 && (
        <Card
          title="Parameters and scores"
          tools={
            <span className="muted small">Better trials have stronger lines. Click one to open it.</span>
          }
        >
          <ParallelCoordinates results={results} />
          <div className="grid">
            {names.map((name) => (
              <Scatter key={name} results={results} name={name} />
            ))}
          </div>
        </Card>
      )}
    </>
  );
}

function Sweep({ sweep }: { sweep: SweepRecord }): ReactNode {
  const project = useProject();
  const { id, status, paused, counts, best, objective, search } = sweep;
  const found = useApi<SweepTrials>(
    project.api('sweeps', id, 'trials'),
    {},
    { everyMs: counts.running > 0 && 3000 },
  );
  const waiting = counts.running === 0 && found.data?.trials.find((trial) => trial.status === 'queued');
  const about = (
    <>
      {search.algorithm} search of {sweep.recipe ?? sweep.script?.command.join(' ')}
      {sweep.dataset && <> on {datasetLink(sweep.dataset)}</>}
      {search.pruner && `, pruned by ${search.pruner.algorithm}`}
    </>
  );
  return (
    <>
      <PageHead
        title={sweep.name}
        badge={<Badge status={paused && !isFinished(status) ? 'paused' : status} />}
        about={about}
      >
        {!isFinished(status) && (
          <ActionButton
            act={() => call(project.api('sweeps', id, paused ? 'resume' : 'pause'), { method: 'POST' })}
          >
            {paused ? 'Resume' : 'Pause'}
          </ActionButton>
        )}
        <WorkActions kind="sweeps" id={id} status={status} canRetry={counts.failed + counts.cancelled > 0} />
        {best && (
          <Link className="button" to={`${project.page()}?${new URLSearchParams({ q: `sweep = ${id}` })}`}>
            Its leaderboard
          </Link>
        )}
      </PageHead>
      {sweep.reason && <Notice tone={status === 'failed' ? 'error' : 'info'}>{sweep.reason}</Notice>}
      {waiting && <WhyWaiting id={waiting.id} />}
      <Card>
        <div className="stats">
          <Stat
            name="Trials ended"
            value={`${endedIn(sweep)} of ${sweep.trials}`}
            note={TASK_STATUSES.filter((each) => counts[each] > 0)
              .map((each) => `${counts[each]} ${each}`)
              .join(', ')}
          />
          {best && objective && (
            <Stat
              name={`Best ${objective.metric}`}
              value={formatMetric(own(best.metrics, objective.metric))}
              note={<RankedLink record={best} />}
            />
          )}
        </div>
        <Progress sweep={sweep} />
      </Card>
      <Loaded query={found}>
        {(data) => (
          <>
            <Findings sweep={sweep} found={data} />
            <TrialTable {...data} />
          </>
        )}
      </Loaded>
    </>
  );
}

export function SweepPage(): ReactNode {
  return (
    <Loaded query={useApi<SweepRecord>(useProject().api('sweeps', useParams().id!))}>
      {(sweep) => <Sweep sweep={sweep} />}
    </Loaded>
  );
}
