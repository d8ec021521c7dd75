import type { ReactNode } from 'react';
import type { CheckpointRecord, Page, TaskRecord } from '#protocol';
import { useApi, useProject } from '../../api/queries.ts';
import { Badge, Card, Empty, Facts, Loaded } from '../../components/basics.tsx';
import { createdColumn } from '../../components/columns.tsx';
import { DownloadButton, Files, RecordLink, Values } from '../../components/records.tsx';
import { Table } from '../../components/table.tsx';
import { formatBytes, formatDuration, formatTime } from '../../logic/format.ts';

type Props = { task: TaskRecord };

export function Parameters({ task }: Props): ReactNode {
  const { git } = task.script ?? {};
  return (
    <div className="columns">
      <Card title="Parameters">
        <Values values={task.params} none="No parameters." />
      </Card>
      <div className="stack">
        <Card title="Task">
          <Facts
            entries={[
              ['Id', task.id],
              ['Kind', task.kind],
              ['Queue', task.queue],
              ['Priority', task.priority],
              ['Workers', task.workers],
              ['Objective', task.objective && `${task.objective.goal} ${task.objective.metric}`],
              [
                'Starts from',
                task.inputModelId && <RecordLink key="model" kind="models" id={task.inputModelId} />,
              ],
              ['Commit', git && `${git.commit}${git.dirty ? ', with changes' : ''}`],
              ['Created', formatTime(task.createdAt)],
            ]}
          />
        </Card>
        <Card title="Results">
          <Values values={{ ...task.metrics, ...task.results }} none="No results." />
        </Card>
        <Card title="Tags">
          <Values values={task.tags} none="No tags." />
        </Card>
      </div>
    </div>
  );
}

export function Attempts({ task: { attempts, kind } }: Props): ReactNode {
  return (
    <Card>
      {attempts.length === 0 ? (
        <Empty
          title={
            kind === 'tracked'
              ? 'A tracked run has no runner, and so no attempts'
              : 'No runner has taken it yet'
          }
        />
      ) : (
        <Table
          label="Attempts"
          rows={attempts.toReversed()}
          keyOf={({ number }) => number}
          columns={[
            { key: 'number', title: '#', cell: ({ number }) => number },
            {
              key: 'outcome',
              title: 'Outcome',
              cell: ({ outcome }) => <Badge status={outcome ?? 'running'} />,
            },
            {
              key: 'runner',
              title: 'Runner',
              cell: (attempt) =>
                (attempt.workers.length > 0 ? attempt.workers : [attempt])
                  .map(({ runnerName, device }) => `${runnerName} (${device})`)
                  .join(', '),
            },
            { key: 'started', title: 'Started', cell: ({ startedAt }) => formatTime(startedAt) },
            { key: 'took', title: 'Took', numeric: true, cell: formatDuration },
            {
              key: 'resumed',
              title: 'Resumed from',
              cell: ({ resumedFromStep: step }) => (step === null ? '-' : `step ${step}`),
            },
            {
              key: 'reason',
              title: 'Reason',
              cell: ({ reason }) => <span className="wraps">{reason ?? '-'}</span>,
            },
          ]}
        />
      )}
    </Card>
  );
}

export function Outputs({ task }: Props): ReactNode {
  const path = useProject().api('tasks', task.id);
  return (
    <div className="columns">
      <Card title="Checkpoints">
        <Loaded query={useApi<Page<CheckpointRecord>>(`${path}/checkpoints`)}>
          {({ items }) =>
            items.length === 0 ? (
              <p className="muted">No checkpoints.</p>
            ) : (
              <Table
                label="Checkpoints"
                rows={items}
                keyOf={({ step }) => step}
                columns={[
                  { key: 'step', title: 'Step', cell: ({ step }) => step },
                  { key: 'size', title: 'Size', numeric: true, cell: ({ size }) => formatBytes(size) },
                  { ...createdColumn, sortable: false },
                  {
                    key: 'Download',
                    title: '',
                    numeric: true,
                    cell: ({ step }) => (
                      <DownloadButton name={`checkpoint ${step}`} path={`${path}/checkpoints/${step}`} />
                    ),
                  },
                ]}
              />
            )
          }
        </Loaded>
      </Card>
      <Card title="Files">
        <Files owner={path} files={task.files} />
      </Card>
    </div>
  );
}
