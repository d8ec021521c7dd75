import type { ReactNode } from 'react';
import { Link } from 'react-router';
import type { Page, QueueRecord, RunnerRecord } from '#protocol';
import { call, pathOf } from '../api/http.ts';
import { projectNamed, useApi } from '../api/queries.ts';
import { ActionButton, Badge, Card, Empty, Loaded, PageHead } from '../components/basics.tsx';
import { Table } from '../components/table.tsx';
import { formatTime } from '../logic/format.ts';

const POLLING = { everyMs: 2000 };

function devicesOf({ slots }: RunnerRecord): string {
  const names = slots.map(({ device, description }) => (description ? `${device} (${description})` : device));
  return [...new Set(names)]
    .map((name) => `${names.filter((each) => each === name).length} × ${name}`)
    .join(', ');
}

function Work({ runner }: { runner: RunnerRecord }): ReactNode {
  return (
    <span className="wraps">
      {runner.running.length} of {runner.slots.length} busy
      {runner.running.map(({ project, taskId, device }, i) => (
        <span key={i}>
          {' · '}
          <Link to={projectNamed(project).page('tasks', taskId)}>
            {project} on {device}
          </Link>
        </span>
      ))}
    </span>
  );
}

function Drain({ runner: { id, name, status } }: { runner: RunnerRecord }): ReactNode {
  const action = status === 'draining' ? 'Resume' : 'Drain';
  return (
    status !== 'offline' && (
      <ActionButton
        label={`${action} ${name}`}
        act={() => call(pathOf('runners', id, action.toLowerCase()), { method: 'POST' })}
      >
        {action}
      </ActionButton>
    )
  );
}

export function RunnersPage(): ReactNode {
  return (
    <>
      <PageHead
        title="Runners"
        about="Each serves the projects that its token reaches. A drained runner finishes its tasks and takes no new ones."
      />
      <Card>
        <Loaded query={useApi<Page<RunnerRecord>>('/runners', { limit: 1000 }, POLLING)}>
          {({ items }) =>
            items.length === 0 ? (
              <Empty
                title="No runner has joined"
                command={`RUNYARD_URL=${location.origin} RUNYARD_TOKEN=TOKEN runyard runner`}
              >
                On a machine that is to train, run:
              </Empty>
            ) : (
              <Table
                label="Runners"
                rows={items}
                keyOf={({ id }) => id}
                columns={[
                  {
                    key: 'name',
                    title: 'Name',
                    cell: ({ name, hostname }) => <b title={hostname}>{name}</b>,
                  },
                  { key: 'status', title: 'Status', cell: ({ status }) => <Badge status={status} /> },
                  { key: 'slots', title: 'Slots', cell: (runner) => <Work runner={runner} /> },
                  {
                    key: 'devices',
                    title: 'Devices',
                    cell: (runner) => <span className="wraps">{devicesOf(runner)}</span>,
                  },
                  { key: 'queues', title: 'Queues', cell: ({ queues }) => queues.join(', ') },
                  {
                    key: 'accepts',
                    title: 'Takes',
                    cell: ({ accepts }) =>
                      accepts.map((kind) => (kind === 'script' ? 'scripts' : 'recipes')).join(' and '),
                  },
                  { key: 'seen', title: 'Last seen', cell: ({ lastSeenAt }) => formatTime(lastSeenAt) },
                  { key: 'Actions', title: '', numeric: true, cell: (runner) => <Drain runner={runner} /> },
                ]}
              />
            )
          }
        </Loaded>
      </Card>
      <Card title="Queues">
        <Loaded query={useApi<Page<QueueRecord>>('/queues', {}, POLLING)}>
          {({ items }) =>
            items.length === 0 ? (
              <p className="muted">No task waits.</p>
            ) : (
              <Table
                label="Queues"
                rows={items}
                keyOf={({ name }) => name}
                columns={[
                  { key: 'name', title: 'Name', cell: ({ name }) => <b>{name}</b> },
                  ...Object.entries({
                    queued: 'Waiting',
                    running: 'Running',
                    runners: 'Runners',
                    slots: 'Slots',
                  } as const).map(([key, title]) => ({
                    key,
                    title,
                    numeric: true,
                    cell: (queue: QueueRecord) => queue[key as keyof QueueRecord],
                  })),
                  {
                    key: 'problem',
                    title: 'Why they wait',
                    cell: ({ problem, queued }) =>
                      problem ? (
                        <span className="wraps fault">{problem}</span>
                      ) : queued > 0 ? (
                        'For a free slot'
                      ) : (
                        '-'
                      ),
                  },
                ]}
              />
            )
          }
        </Loaded>
      </Card>
    </>
  );
}
