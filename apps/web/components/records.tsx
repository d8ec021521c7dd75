/** Parts that tasks, sweeps, models and datasets share. */
import type { ReactNode } from 'react';
import { Link } from 'react-router';
import type { DatasetVersion, FileRef, ModelRecord, RankedRecord } from '#protocol';
import { isFinished, type TaskStatus } from '#protocol/wire';
import { call, download, pathOf } from '../api/http.ts';
import { useProject } from '../api/queries.ts';
import { formatBytes, formatDataset, formatMetric, formatValue } from '../logic/format.ts';
import { ActionButton, Facts, Stat } from './basics.tsx';
import { Table } from './table.tsx';

const LISTED_FILES = 500;

export const isModel = (record: RankedRecord): record is ModelRecord => 'weights' in record;

export function RecordLink({
  kind,
  id,
  children,
}: {
  kind: 'tasks' | 'sweeps' | 'models' | 'datasets';
  id: string;
  children?: ReactNode;
}): ReactNode {
  return <Link to={useProject().page(kind, id)}>{children ?? id}</Link>;
}

export const RankedLink = ({ record }: { record: RankedRecord }): ReactNode => (
  <RecordLink kind={isModel(record) ? 'models' : 'tasks'} id={record.id}>
    {record.name}
  </RecordLink>
);

export const datasetLink = (dataset: DatasetVersion | null): ReactNode =>
  dataset && <RecordLink kind="datasets" id={formatDataset(dataset)} />;

export function Values({
  values,
  none,
}: {
  values: Readonly<Record<string, unknown>>;
  none: string;
}): ReactNode {
  const entries = Object.entries(values).map(
    ([key, value]) => [key, typeof value === 'number' ? String(value) : formatValue(value)] as const,
  );
  return entries.length > 0 ? <Facts entries={entries} /> : <p className="muted">{none}</p>;
}

export function Scores({ metrics }: { metrics: readonly (readonly [string, number])[] }): ReactNode {
  return (
    <div className="stats">
      {metrics.map(([key, value]) => (
        <Stat key={key} name={key} value={formatMetric(value)} />
      ))}
    </div>
  );
}

export function DownloadButton({ path, name }: { path: string; name: string }): ReactNode {
  return (
    <ActionButton className="quiet" label={`Download ${name}`} act={() => download(path)}>
      Download
    </ActionButton>
  );
}

/** `owner` is the path of their record. */
export function Files({ owner, files }: { owner: string; files: readonly FileRef[] }): ReactNode {
  if (files.length === 0) return <p className="muted">No files.</p>;
  return (
    <>
      <Table
        label="Files"
        rows={files.slice(0, LISTED_FILES)}
        keyOf={({ name }) => name}
        columns={[
          { key: 'name', title: 'Name', cell: ({ name }) => name },
          { key: 'size', title: 'Size', numeric: true, cell: ({ size }) => formatBytes(size) },
          {
            key: 'Download',
            title: '',
            numeric: true,
            cell: ({ name }) => (
              <DownloadButton name={name} path={owner + pathOf('files', ...name.split('/'))} />
            ),
          },
        ]}
      />
      {files.length > LISTED_FILES && (
        <p className="muted">
          The first {LISTED_FILES} of {files.length}. The command line downloads them all.
        </p>
      )}
    </>
  );
}

interface WorkProps {
  kind: 'tasks' | 'sweeps';
  id: string;
  status: TaskStatus;
  canRetry: boolean;
  canClone?: boolean;
}

export function WorkActions({ kind, id, status, canRetry, canClone = true }: WorkProps): ReactNode {
  const project = useProject();
  const post = (action: string) => (): Promise<unknown> =>
    call(project.api(kind, id, action), { method: 'POST' });
  return (
    <>
      {!isFinished(status) && (
        <ActionButton className="danger" act={post('cancel')}>
          Cancel
        </ActionButton>
      )}
      {canRetry && <ActionButton act={post('retry')}>Retry</ActionButton>}
      {canClone && (
        <Link className="button" to={`${project.page('new')}?${kind.slice(0, -1)}=${id}`}>
          Clone and edit
        </Link>
      )}
    </>
  );
}
