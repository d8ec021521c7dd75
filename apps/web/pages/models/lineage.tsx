import type { UseQueryResult } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import type { ModelRecord, Page } from '#protocol';
import { useApi, useProject } from '../../api/queries.ts';
import { Card, Facts } from '../../components/basics.tsx';
import { datasetLink, RecordLink } from '../../components/records.tsx';
import { formatDataset, formatTime } from '../../logic/format.ts';

type Kind = 'tasks' | 'sweeps' | 'models';
type Named = { id: string; name: string };

const useNamed = (kind: Kind, where: object): UseQueryResult<Page<Named>> =>
  useApi(useProject().api(kind), { where, limit: 20 });

/** Through a list, because the record may have been deleted since. */
function Ancestor({ kind, id }: { kind: Kind; id: string }): ReactNode {
  const items = useNamed(kind, { id }).data?.items;
  return (
    items &&
    (items[0] ? (
      <RecordLink kind={kind} id={id}>
        {items[0].name}
      </RecordLink>
    ) : (
      `${id} (deleted)`
    ))
  );
}

export function Lineage({ model, hasDataset }: { model: ModelRecord; hasDataset: boolean }): ReactNode {
  const { id, dataset, inputModelId, sweepId, taskId, versions } = model;
  const [children, users] = [
    useNamed('models', { inputModelId: id }).data,
    useNamed('tasks', { inputModelId: id }).data,
  ];
  const links = (kind: Kind, page: Page<Named> | undefined): ReactNode =>
    page?.items.length
      ? page.items.map((each) => (
          <span key={each.id} className="chip">
            <RecordLink kind={kind} id={each.id}>
              {each.name}
            </RecordLink>
          </span>
        ))
      : undefined;
  const ancestor = (kind: Kind, of: string | null): ReactNode => of && <Ancestor kind={kind} id={of} />;
  return (
    <Card title="Lineage">
      <Facts
        entries={[
          ['Dataset', dataset && (hasDataset ? datasetLink(dataset) : formatDataset(dataset))],
          ['Started from', ancestor('models', inputModelId)],
          ['Sweep', ancestor('sweeps', sweepId)],
          ['Task', ancestor('tasks', taskId)],
          ['Weights of step', model.step],
          ['Seed', model.seed],
          ['Device', model.device],
          [
            'Software',
            Object.entries(versions)
              .map((pair) => pair.join(' '))
              .join(', ') || undefined,
          ],
          ['Created', formatTime(model.createdAt)],
          ['Models made from it', links('models', children)],
          ['Tasks that use it', links('tasks', users)],
          ['Id', id],
        ]}
      />
    </Card>
  );
}
