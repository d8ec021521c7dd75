import type { ReactNode } from 'react';
import { Link } from 'react-router';
import type { AliasRecord, ModelRecord, Page } from '#protocol';
import { useApi, useProject } from '../../api/queries.ts';
import { Empty, PageHead } from '../../components/basics.tsx';
import { createdColumn, datasetColumn, runColumns } from '../../components/columns.tsx';
import { Listing } from '../../components/listing.tsx';
import { RankedLink, RecordLink } from '../../components/records.tsx';
import { formatBytes, shellWord } from '../../logic/format.ts';

export const aliasText = ({ scope, name }: AliasRecord): string => `${scope ?? ''}@${name}`;

export function ModelsPage(): ReactNode {
  const project = useProject();
  const aliases = useApi<Page<AliasRecord>>(project.api('aliases')).data?.items ?? [];
  const about = aliases.map((alias) => (
    <span key={aliasText(alias)} className="chip">
      <RecordLink kind="models" id={alias.modelId!}>
        {aliasText(alias)}
      </RecordLink>
    </span>
  ));
  return (
    <>
      <PageHead title="Models" about={aliases.length > 0 && about} />
      <Listing<ModelRecord>
        kind="models"
        columnsFor={(rows) => [
          { key: 'name', title: 'Name', sortable: true, cell: (model) => <RankedLink record={model} /> },
          aliases.length > 0 && {
            key: 'aliases',
            title: 'Aliases',
            cell: ({ id }) =>
              aliases
                .filter(({ modelId }) => modelId === id)
                .map(aliasText)
                .join(' '),
          },
          datasetColumn,
          ...runColumns(rows),
          {
            key: 'size',
            title: 'Weights',
            numeric: true,
            cell: ({ weights }) => (weights ? formatBytes(weights.size) : '-'),
          },
          createdColumn,
        ]}
        empty={
          <Empty title="No models yet" command={`runyard run task.yaml --project ${shellWord(project.name)}`}>
            A task stores its model when it succeeds. <Link to={project.page('new')}>Start one</Link>, or run:
          </Empty>
        }
      />
    </>
  );
}
