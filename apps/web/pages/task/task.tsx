import type { ReactNode } from 'react';
import { Link, useParams } from 'react-router';
import type { TaskRecord, Waiting } from '#protocol';
import { isFinished } from '#protocol/wire';
import { useApi, useProject } from '../../api/queries.ts';
import { Curves, type Source } from '../../charts/curves.tsx';
import { colourOf } from '../../charts/palette.ts';
import { Badge, Command, Empty, Loaded, Notice, PageHead } from '../../components/basics.tsx';
import { testTwin } from '../../components/columns.tsx';
import { datasetLink, RecordLink, Scores, WorkActions } from '../../components/records.tsx';
import { useAddress } from '../../logic/address.ts';
import { groupMetrics } from '../../logic/curves.ts';
import { formatDuration } from '../../logic/format.ts';
import { Console } from './console.tsx';
import { Attempts, Outputs, Parameters } from './details.tsx';
import { Resources } from './resources.tsx';

const MOST_SCORES = 6;

/** A recipe tests once, which makes no curve. */
export const curveKeys = ({ summaries, kind }: TaskRecord): string[] =>
  Object.keys(summaries).filter((key) => kind !== 'train' || !/^(test|cache|feature)_|_seconds$/.test(key));

function TaskCurves({ task }: { task: TaskRecord }): ReactNode {
  // Validation has the second colour also where it stands alone.
  const sourcesOf = (keys: string[]): Source[] =>
    keys.map((key, i) => ({
      taskId: task.id,
      key,
      label: key,
      colour: colourOf(i + Number(keys[0]!.startsWith('val'))),
    }));
  const charts = groupMetrics(curveKeys(task), task.objective?.metric).map(
    ([title, keys]) => [title, sourcesOf(keys)] as const,
  );
  const none =
    task.kind === 'script' ? (
      <Empty title="No metrics" command="runyard.log({'val_accuracy': 0.9}, step=epoch)">
        A script draws curves through the Python client:
      </Empty>
    ) : (
      <Empty title={isFinished(task.status) ? 'This task logged no metrics' : 'No metrics yet'} />
    );
  return <Curves charts={charts} none={none} />;
}

const TABS = { Curves: TaskCurves, Console, Parameters, Resources, Attempts, Files: Outputs };
type Tab = keyof typeof TABS;

export function WhyWaiting({ id }: { id: string }): ReactNode {
  const { reason, blocked, command } =
    useApi<Waiting>(useProject().api('tasks', id, 'waiting'), {}, { everyMs: 2000 }).data ?? {};
  return (
    reason && (
      <Notice tone={blocked ? 'warning' : 'info'} title="Waiting">
        {reason}
        {command && <Command text={command} />}
      </Notice>
    )
  );
}

function Task({ task }: { task: TaskRecord }): ReactNode {
  const { id, status, reason, kind, objective, metrics } = task;
  const wanted = useAddress().get('tab');
  const tabs = Object.keys(TABS) as Tab[];
  const tab =
    tabs.find((name) => name.toLowerCase() === wanted) ?? (status === 'failed' ? 'Console' : 'Curves');
  const Content = TABS[tab];
  const leading = objective ? [objective.metric, testTwin(objective.metric)] : [];
  const keys = [
    ...new Set([...leading, ...Object.keys(metrics).filter((key) => !key.endsWith('_seconds'))]),
  ].filter((key) => Object.hasOwn(metrics, key));
  const about = (
    <>
      {task.recipe ?? task.script?.command.join(' ') ?? `A ${kind} run`}
      {task.dataset && <> on {datasetLink(task.dataset)}</>}
      {task.sweepId && (
        <>
          {' '}
          · trial {task.trial} of{' '}
          <RecordLink kind="sweeps" id={task.sweepId}>
            its sweep
          </RecordLink>
        </>
      )}
      {task.startedAt && ` · ${formatDuration(task)}`}
    </>
  );
  return (
    <>
      <PageHead title={task.name} badge={<Badge status={status} />} about={about}>
        <WorkActions
          kind="tasks"
          id={id}
          status={status}
          canRetry={kind !== 'tracked' && (status === 'failed' || status === 'cancelled')}
          canClone={kind !== 'tracked'}
        />
        {task.modelId && <ModelButton id={task.modelId} />}
      </PageHead>
      {status === 'queued' ? (
        <WhyWaiting id={id} />
      ) : (
        reason && (
          <Notice
            tone={status === 'failed' ? 'error' : 'info'}
            title={`Why it ${status === 'failed' ? status : `was ${status}`}`}
          >
            <pre>{reason}</pre>
          </Notice>
        )
      )}
      {keys.length > 0 && <Scores metrics={keys.slice(0, MOST_SCORES).map((key) => [key, metrics[key]!])} />}
      {kind === 'train' && task.modelId && (
        <p className="muted small">These are the scores of the epoch whose weights were kept.</p>
      )}
      <nav className="tabs" aria-label="Parts of the task">
        {tabs.map((name) => (
          <Link
            key={name}
            to={`?tab=${name.toLowerCase()}`}
            replace
            aria-current={name === tab ? 'page' : undefined}
          >
            {name}
          </Link>
        ))}
      </nav>
      <Content task={task} />
    </>
  );
}

const ModelButton = ({ id }: { id: string }): ReactNode => (
  <Link className="button primary" to={useProject().page('models', id)}>
    Open its model
  </Link>
);

export function TaskPage(): ReactNode {
  return (
    <Loaded query={useApi<TaskRecord>(useProject().api('tasks', useParams().id!))}>
      {(task) => <Task task={task} />}
    </Loaded>
  );
}
