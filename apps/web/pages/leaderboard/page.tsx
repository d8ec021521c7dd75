import type { ReactNode } from 'react';
import { Link } from 'react-router';
import type { Leaderboard, NoLeaderboard, Page } from '#protocol';
import { call, type Query, saveText } from '../../api/http.ts';
import { useApi, useProject } from '../../api/queries.ts';
import { ActionButton, Card, Empty, Failure, Loaded, Notice, PageHead } from '../../components/basics.tsx';
import { Check, Menu, Select } from '../../components/inputs.tsx';
import { FilterBox, useFilter, usePicking } from '../../components/listing.tsx';
import { isModel } from '../../components/records.tsx';
import { Table } from '../../components/table.tsx';
import { type Address, toggled, useAddress } from '../../logic/address.ts';
import { toCsv } from '../../logic/csv.ts';
import { compareValues, keysOf, shellWord } from '../../logic/format.ts';
import { type BoardColumn, fixedColumns, optionalColumns, type Row } from './columns.tsx';
import { Winner } from './winner.tsx';

const FIRST_ROWS = 50;
const MOST_ROWS = 1000;
/** Stands for a choice of no columns, which an address could not tell from no choice. */
const NO_COLUMNS = '-';

function arrange(
  board: Leaderboard,
  address: Address,
): { rows: Row[]; columns: BoardColumn[]; optional: BoardColumn[]; chosen: string[] } {
  const { columns: optional, usual } = optionalColumns(board);
  const chosen = address.get('col') ? address.all('col') : usual;
  const columns = [
    ...fixedColumns(board),
    ...chosen.flatMap((key) => optional.find((column) => column.key === key) ?? []),
  ];
  const sort = address.get('sort') ?? 'rank';
  const sorting = columns.find(({ key }) => key === sort.replace(/^-/, ''));
  const rows = board.items.map((row, i) => ({ ...row, rank: i + 1 }));
  if (sorting)
    rows.sort((a, b) => compareValues(sorting.value(a), sorting.value(b), sort.startsWith('-') ? -1 : 1));
  return { rows, columns, optional, chosen };
}

function Ranking({ board, query }: { board: Leaderboard; query: Query }): ReactNode {
  const [address, project] = [useAddress(), useProject()];
  const { rows, columns, optional, chosen } = arrange(board, address);
  const picking = usePicking<Row>(({ best }) => ({
    id: isModel(best) ? best.taskId : best.id,
    name: best.name,
  }));
  const exportCsv = async (): Promise<void> => {
    const all = arrange(
      await call<Leaderboard>(project.api('leaderboard'), { query: { ...query, limit: MOST_ROWS } }),
      address,
    );
    const lines = all.rows.map((row) => [...all.columns.map(({ value }) => value(row)), row.best.id]);
    saveText(
      `${project.name}-leaderboard.csv`,
      toCsv([[...all.columns.map(({ title }) => title), 'id'], ...lines]),
    );
  };
  const tools = (
    <>
      {picking.link}
      <Menu label="Columns">
        {optional.map(({ key, title }) => (
          <Check
            key={key}
            label={title}
            checked={chosen.includes(key)}
            onChange={() =>
              address.set({
                col: [NO_COLUMNS, ...toggled(chosen, key).filter((each) => each !== NO_COLUMNS)],
              })
            }
          />
        ))}
      </Menu>
      <ActionButton act={exportCsv}>Export CSV</ActionButton>
    </>
  );
  return (
    <Card title={board.hasMore ? `The best ${rows.length} configurations` : 'Configurations'} tools={tools}>
      <Table<Row>
        label="Leaderboard"
        rows={rows}
        keyOf={({ best }) => best.id}
        columns={[picking.column, ...columns]}
        sort={address.get('sort') ?? 'rank'}
        onSort={(sort) => address.set({ sort })}
        classOf={({ rank }) => (rank === 1 ? 'marked' : undefined)}
      />
      {board.hasMore && rows.length < MOST_ROWS && (
        <div className="row end">
          <button
            type="button"
            onClick={() => address.set({ rows: String(Math.min(MOST_ROWS, 4 * rows.length)) })}
          >
            Show more
          </button>
        </div>
      )}
    </Card>
  );
}

function Board(): ReactNode {
  const [address, project] = [useAddress(), useProject()];
  const [metric, goal] = [address.get('metric'), address.get('goal')];
  const filter = useFilter(metric ? [metric] : []);
  const query = { metric, goal, where: filter.where };
  const board = useApi<Leaderboard | NoLeaderboard>(
    project.api('leaderboard'),
    { ...query, limit: address.get('rows') ?? FIRST_ROWS, orReason: 'true' },
    { keepsLast: true },
  );
  const ranked = board.data && 'items' in board.data ? board.data : undefined;
  const metrics = keysOf(ranked?.items.map(({ best }) => best.metrics) ?? []);
  return (
    <>
      <div className="toolbar">
        <FilterBox />
        <Select
          label="Rank by"
          value={metric ?? ''}
          options={[['', !metric && ranked ? `${ranked.metric} (default)` : 'The default'], ...metrics]}
          onChange={(next) =>
            address.set({ metric: next, goal: undefined, sort: undefined }, { remember: true })
          }
        />
        <Select
          label="Best is"
          value={goal ?? ranked?.goal ?? 'max'}
          options={[
            ['max', 'highest'],
            ['min', 'lowest'],
          ]}
          onChange={(next) => address.set({ goal: next })}
        />
      </div>
      <Failure error={filter.error} />
      <Loaded query={board}>
        {(data) =>
          'reason' in data ? (
            <Card>
              <Empty title="Nothing to rank">{data.reason}</Empty>
            </Card>
          ) : (
            <>
              <Winner board={data} />
              {data.warnings.map(({ message, where }) => (
                <Notice key={message} tone="warning">
                  {message}{' '}
                  {where && (
                    <Link to={`?${new URLSearchParams({ q: JSON.stringify(where) })}`}>
                      Rank that part alone
                    </Link>
                  )}
                </Notice>
              ))}
              <Ranking board={data} query={query} />
            </>
          )
        }
      </Loaded>
    </>
  );
}

function FirstSteps(): ReactNode {
  const project = useProject();
  const flag = `--project ${shellWord(project.name)}`;
  return (
    <Card>
      <Loaded query={useApi<Page<unknown>>(project.api('datasets'), { limit: 1 }, { everyMs: 5000 })}>
        {({ items }) =>
          items.length > 0 ? (
            <Empty title="No results yet" command={`runyard run sweep.yaml ${flag}`}>
              The best model appears here once a <Link to={project.page('tasks')}>task</Link> succeeds.{' '}
              <Link to={project.page('new')}>Start one</Link>, or run:
            </Empty>
          ) : (
            <Empty title="No results yet" command={`runyard dataset add NAME PATH ${flag}`}>
              First <Link to={project.page('datasets')}>upload a dataset</Link>, or run:
            </Empty>
          )
        }
      </Loaded>
    </Card>
  );
}

export function LeaderboardPage(): ReactNode {
  const project = useProject();
  const models = useApi<Page<unknown>>(project.api('models'), { limit: 1 });
  const lacksModels = models.data?.items.length === 0;
  const tasks = useApi<Page<unknown>>(
    project.api('tasks'),
    { limit: 1, where: { status: 'succeeded' } },
    { enabled: lacksModels },
  );
  return (
    <>
      <PageHead title="Leaderboard" />
      <Loaded query={lacksModels ? tasks : models}>
        {({ items }) => (items.length > 0 ? <Board /> : <FirstSteps />)}
      </Loaded>
    </>
  );
}
