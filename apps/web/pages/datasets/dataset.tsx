import type { ReactNode } from 'react';
import { Link, useParams } from 'react-router';
import type { DatasetProfile, DatasetRecord, Page } from '#protocol';
import { useApi, useProject } from '../../api/queries.ts';
import { Bars, HistogramChart } from '../../charts/bars.tsx';
import { Card, Facts, Loaded, PageHead } from '../../components/basics.tsx';
import { createdColumn } from '../../components/columns.tsx';
import { datasetLink, Files, Values } from '../../components/records.tsx';
import { Table } from '../../components/table.tsx';
import { formatDataset } from '../../logic/format.ts';
import { contentsOf, sizeOf } from './list.tsx';
import { NeighborhoodCard } from './neighborhood.tsx';

const SHOWN_CLASSES = 12;
const DAY = 86_400;

function Distributions({
  dataset,
  profile: { degrees, times, classes },
}: {
  dataset: DatasetRecord;
  profile: DatasetProfile;
}): ReactNode {
  const isShort = times !== null && times.edges.at(-1)! - times.edges[0]! < 5 * DAY;
  const asDate = (seconds: number): string =>
    new Date(seconds * 1000)
      .toISOString()
      .replace('T', ' ')
      .slice(...(isShort ? [5, 16] : [0, 10]));
  if (!degrees && !times && classes.length === 0) return undefined;
  return (
    <Card>
      <div className="grid">
        {degrees && (
          <HistogramChart title="Degrees" note="nodes by their number of edges" histogram={degrees} />
        )}
        {times && (
          <HistogramChart
            title="Times"
            note="edges by time"
            histogram={times}
            format={dataset.summary.dated ? asDate : undefined}
          />
        )}
        {classes.length > 0 && (
          <figure className="chart">
            <figcaption>
              <strong>Classes</strong>
              {classes.length > SHOWN_CLASSES && <span className="muted">the {SHOWN_CLASSES} commonest</span>}
            </figcaption>
            <Bars
              items={classes
                .slice(0, SHOWN_CLASSES)
                .map(({ name, count }) => ({ name, value: count, text: count.toLocaleString('en') }))}
            />
          </figure>
        )}
      </div>
    </Card>
  );
}

function Versions({ dataset }: { dataset: DatasetRecord }): ReactNode {
  return (
    <Card title="Versions">
      <Loaded
        query={useApi<Page<DatasetRecord>>(useProject().api('datasets'), {
          where: { name: dataset.name },
          sort: '-version',
        })}
      >
        {({ items }) => (
          <Table
            label="Versions"
            rows={items}
            keyOf={({ id }) => id}
            classOf={({ id }) => (id === dataset.id ? 'marked' : undefined)}
            columns={[
              { key: 'version', title: 'Version', cell: datasetLink },
              {
                key: 'contents',
                title: 'Holds',
                cell: (version) => <span className="wraps">{contentsOf(version)}</span>,
              },
              { ...createdColumn, sortable: false },
            ]}
          />
        )}
      </Loaded>
    </Card>
  );
}

/** A line is "Name: facts". */
const asEntry = (line: string): [string, string] => [
  line.slice(0, line.indexOf(': ')),
  line.slice(line.indexOf(': ') + 2),
];

function Dataset({ dataset }: { dataset: DatasetRecord }): ReactNode {
  const project = useProject();
  const [version, path] = [formatDataset(dataset), project.api('datasets', dataset.id)];
  const profile = useApi<DatasetProfile>(`${path}/profile`, {}, { fixed: true });
  const notes = Array.isArray(dataset.summary.notes) ? dataset.summary.notes.map(String) : [];
  const filter = new URLSearchParams({
    q: `dataset = ${JSON.stringify(dataset.name)}, dataset.version = ${dataset.version}`,
  });
  return (
    <>
      <PageHead title={version} about={`${dataset.kind} · ${sizeOf(dataset)}`}>
        <Link className="button" to={`${project.page('tasks')}?${filter}`}>
          Its tasks
        </Link>
        <Link
          className="button primary"
          to={`${project.page('new')}?${new URLSearchParams({ dataset: version })}`}
        >
          Train on it
        </Link>
      </PageHead>
      <Loaded query={profile}>
        {(data) => (
          <>
            <div className="columns">
              <Card title="What was understood">
                {data.description.length > 0 ? (
                  <Facts entries={data.description.map(asEntry)} />
                ) : (
                  <p className="muted">The files are stored unread, for scripts.</p>
                )}
                {notes.length > 0 && (
                  <ul className="notes">
                    {notes.map((note, i) => (
                      <li key={i}>{note}</li>
                    ))}
                  </ul>
                )}
                {Object.keys(dataset.tags).length > 0 && <Values values={dataset.tags} none="" />}
              </Card>
              {data.degrees && <NeighborhoodCard path={path} />}
            </div>
            <Distributions dataset={dataset} profile={data} />
          </>
        )}
      </Loaded>
      <div className="columns">
        <Versions dataset={dataset} />
        <Card title="Stored files">
          <Files owner={path} files={dataset.files} />
        </Card>
      </div>
    </>
  );
}

export function DatasetPage(): ReactNode {
  return (
    <Loaded query={useApi<DatasetRecord>(useProject().api('datasets', useParams().id!))}>
      {(dataset) => <Dataset dataset={dataset} />}
    </Loaded>
  );
}
