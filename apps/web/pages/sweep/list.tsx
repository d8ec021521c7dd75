import type { ReactNode } from 'react';
import { Link } from 'react-router';
import type { SweepRecord } from '#protocol';
import { useProject } from '../../api/queries.ts';
import { Badge, Empty, PageHead } from '../../components/basics.tsx';
import { createdColumn, datasetColumn } from '../../components/columns.tsx';
import { Listing } from '../../components/listing.tsx';
import { RankedLink, RecordLink } from '../../components/records.tsx';
import { formatMetric, own, shellWord } from '../../logic/format.ts';
import { endedIn, Progress } from './progress.tsx';

export function SweepsPage(): ReactNode {
  const project = useProject();
  return (
    <>
      <PageHead title="Sweeps" />
      <Listing<SweepRecord>
        kind="sweeps"
        example="status = running"
        columnsFor={() => [
          {
            key: 'name',
            title: 'Name',
            sortable: true,
            cell: ({ id, name }) => (
              <RecordLink kind="sweeps" id={id}>
                {name}
              </RecordLink>
            ),
          },
          {
            key: 'status',
            title: 'Status',
            sortable: true,
            cell: ({ status, paused }) => <Badge status={paused ? 'paused' : status} />,
          },
          {
            key: 'trials',
            title: 'Trials',
            sortable: true,
            cell: (sweep) => (
              <span className="interval">
                <Progress sweep={sweep} /> {endedIn(sweep)} of {sweep.trials}
              </span>
            ),
          },
          {
            key: 'search',
            title: 'Search',
            cell: ({ search }) => `${search.algorithm}: ${Object.keys(search.space).join(', ')}`,
          },
          datasetColumn,
          { key: 'best', title: 'Best', cell: ({ best }) => (best ? <RankedLink record={best} /> : '-') },
          {
            key: 'score',
            title: 'Its score',
            cell: ({ best, objective }) =>
              best && objective
                ? `${formatMetric(own(best.metrics, objective.metric))} ${objective.metric}`
                : '-',
          },
          createdColumn,
        ]}
        empty={
          <Empty
            title="No sweeps yet"
            command={`runyard run sweep.yaml --project ${shellWord(project.name)}`}
          >
            <Link to={project.page('new')}>Start one</Link>, or run:
          </Empty>
        }
      />
    </>
  );
}
