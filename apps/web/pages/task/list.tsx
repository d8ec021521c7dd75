import type { ReactNode } from 'react';
import { Link } from 'react-router';
import type { TaskRecord } from '#protocol';
import { TASK_STATUSES } from '#protocol/wire';
import { useProject } from '../../api/queries.ts';
import { Badge, Empty, PageHead } from '../../components/basics.tsx';
import { createdColumn, datasetColumn, runColumns } from '../../components/columns.tsx';
import { Select } from '../../components/inputs.tsx';
import { Listing, usePicking } from '../../components/listing.tsx';
import { RecordLink } from '../../components/records.tsx';
import { useAddress } from '../../logic/address.ts';
import { formatDuration, shellWord } from '../../logic/format.ts';

export function TasksPage(): ReactNode {
  const [address, project, picking] = [useAddress(), useProject(), usePicking<TaskRecord>((task) => task)];
  const status = address.get('status');
  return (
    <>
      <PageHead title="Tasks" />
      <Listing<TaskRecord>
        kind="tasks"
        where={status ? { status } : undefined}
        tools={
          <>
            <Select
              label="Status"
              value={status ?? ''}
              options={[['', 'any'], ...TASK_STATUSES]}
              onChange={(next) => address.set({ status: next, cursor: undefined })}
            />
            {picking.link}
          </>
        }
        columnsFor={(rows) => [
          picking.column,
          {
            key: 'name',
            title: 'Name',
            sortable: true,
            cell: ({ id, name }) => (
              <RecordLink kind="tasks" id={id}>
                {name}
              </RecordLink>
            ),
          },
          { key: 'status', title: 'Status', sortable: true, cell: (task) => <Badge status={task.status} /> },
          datasetColumn,
          ...runColumns(rows),
          { key: 'duration', title: 'Took', numeric: true, cell: formatDuration },
          createdColumn,
        ]}
        empty={
          <Empty title="No tasks yet" command={`runyard run task.yaml --project ${shellWord(project.name)}`}>
            <Link to={project.page('new')}>Start one</Link>, or run:
          </Empty>
        }
      />
    </>
  );
}
