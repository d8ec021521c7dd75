import type { ReactNode } from 'react';
import type { DatasetRecord } from '#protocol';
import { useProject } from '../../api/queries.ts';
import { Empty, PageHead } from '../../components/basics.tsx';
import { createdColumn } from '../../components/columns.tsx';
import { Listing } from '../../components/listing.tsx';
import { datasetLink } from '../../components/records.tsx';
import { counted, formatBytes, shellWord } from '../../logic/format.ts';
import { Upload } from './upload.tsx';

export function contentsOf({ kind, summary, files }: DatasetRecord): string {
  const nouns = {
    nodes: 'node',
    edges: kind === 'events' ? 'event' : 'edge',
    rows: kind === 'text' ? 'document' : 'row',
    words: 'word',
    features: 'feature',
  };
  const counts = Object.entries(nouns).flatMap(([key, noun]) =>
    typeof summary[key] === 'number' ? counted(summary[key], noun) : [],
  );
  return counts.join(', ') || counted(files.length, 'file');
}

export const sizeOf = ({ files }: DatasetRecord): string =>
  formatBytes(files.reduce((sum, { size }) => sum + size, 0));

export function DatasetsPage(): ReactNode {
  const project = useProject();
  return (
    <>
      <PageHead title="Datasets" />
      <Upload />
      <Listing<DatasetRecord>
        kind="datasets"
        example="kind = graph"
        columnsFor={() => [
          { key: 'name', title: 'Name', sortable: true, cell: datasetLink },
          { key: 'kind', title: 'Kind', sortable: true, cell: ({ kind }) => kind },
          { key: 'contents', title: 'Holds', cell: contentsOf },
          { key: 'size', title: 'Size', numeric: true, cell: sizeOf },
          createdColumn,
        ]}
        empty={
          <Empty
            title="No datasets yet"
            command={`runyard dataset fetch cora --project ${shellWord(project.name)}`}
          >
            Upload one above, or fetch a public one:
          </Empty>
        }
      />
    </>
  );
}
