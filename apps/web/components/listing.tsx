/** A list that the hub filters, sorts and pages, with all three in the address. */
import type { ReactNode } from 'react';
import { Link } from 'react-router';
import type { Page, Where } from '#protocol';
import { useApi, useProject } from '../api/queries.ts';
import { toggled, useAddress } from '../logic/address.ts';
import { allOf, FILTER_HELP, parseFilter } from '../logic/filter.ts';
import { Card, Empty, Failure, Loaded } from './basics.tsx';
import { Entry } from './inputs.tsx';
import { type Column, Table } from './table.tsx';

const PAGE_SIZE = 50;
/** Each one's progress and best model are worked out when it is listed. */
const SWEEPS_PAGE_SIZE = 20;
export const MOST_COMPARED = 10;

export function useFilter(metrics?: readonly string[]): { where?: Where; error?: Error } {
  const text = useAddress().get('q') ?? '';
  try {
    return { where: parseFilter(text, metrics) };
  } catch (error) {
    return { error: error as Error };
  }
}

export function FilterBox({ example = 'model = gcn, lr < 0.01' }: { example?: string }): ReactNode {
  const address = useAddress();
  return (
    <Entry
      className="grows"
      label="Filter"
      value={address.get('q')}
      placeholder={example}
      hint={FILTER_HELP}
      onCommit={(q) => address.set({ q, cursor: undefined }, { remember: true })}
    />
  );
}

/** A column of boxes that pick tasks, and the link that compares them. */
export function usePicking<Row>(taskOf: (row: Row) => { id: string | null; name: string }): {
  column: Column<Row>;
  link: ReactNode;
} {
  const [address, project] = [useAddress(), useProject()];
  const picked = address.all('pick');
  const cell = (row: Row): ReactNode => {
    const { id, name } = taskOf(row);
    const checked = id !== null && picked.includes(id);
    return (
      id && (
        <input
          type="checkbox"
          aria-label={`Compare ${name}`}
          checked={checked}
          disabled={!checked && picked.length >= MOST_COMPARED}
          onChange={() => address.set({ pick: toggled(picked, id) })}
        />
      )
    );
  };
  const link = picked.length > 0 && (
    <Link
      className="button primary"
      to={`${project.page('compare')}?${new URLSearchParams(picked.map((id) => ['task', id]))}`}
    >
      Compare {picked.length}
    </Link>
  );
  return { column: { key: 'Compare', title: '', cell }, link };
}

interface ListingProps<Row> {
  kind: 'tasks' | 'sweeps' | 'models' | 'datasets';
  columnsFor(rows: readonly Row[]): (Column<Row> | false)[];
  /** From the page's own controls. */
  where?: Where;
  tools?: ReactNode;
  example?: string;
  empty: ReactNode;
}

export function Listing<Row extends { id: string }>({
  kind,
  columnsFor,
  tools,
  example,
  empty,
  ...props
}: ListingProps<Row>): ReactNode {
  const [address, project, filter] = [useAddress(), useProject(), useFilter()];
  const [sort, cursor, where] = [
    address.get('sort'),
    address.get('cursor'),
    allOf([props.where, filter.where]),
  ];
  const page = useApi<Page<Row>>(
    project.api(kind),
    { where, sort, cursor, limit: kind === 'sweeps' ? SWEEPS_PAGE_SIZE : PAGE_SIZE },
    { keepsLast: true },
  );
  const turnTo = (next?: string): void => address.set({ cursor: next }, { remember: true });
  return (
    <Card>
      <div className="toolbar">
        <FilterBox example={example} />
        {tools}
      </div>
      <Failure error={filter.error} />
      <Loaded query={page}>
        {({ items, nextCursor }) => (
          <>
            {items.length > 0 ? (
              <Table
                label={`The ${kind}`}
                rows={items}
                keyOf={({ id }) => id}
                columns={columnsFor(items)}
                sort={sort ?? '-createdAt'}
                onSort={(next) => address.set({ sort: next, cursor: undefined })}
              />
            ) : where || cursor ? (
              <Empty title={`No ${kind} match`}>Loosen or clear the filter.</Empty>
            ) : (
              empty
            )}
            <div className="row end">
              {cursor && (
                <button type="button" onClick={() => turnTo()}>
                  First page
                </button>
              )}
              {nextCursor && (
                <button type="button" onClick={() => turnTo(nextCursor)}>
                  Next page
                </button>
              )}
            </div>
          </>
        )}
      </Loaded>
    </Card>
  );
}
