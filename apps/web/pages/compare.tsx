import { useQueries } from '@tanstack/react-query';
import { type ReactNode, useEffect } from 'react';
import { Link } from 'react-router';
import type { TaskRecord } from '#protocol';
import { isFinished } from '#protocol/wire';
import { reading, refresh, useProject } from '../api/queries.ts';
import { Curves } from '../charts/curves.tsx';
import { colourOf } from '../charts/palette.ts';
import { Card, Empty, Failure, PageHead } from '../components/basics.tsx';
import { Check } from '../components/inputs.tsx';
import { MOST_COMPARED } from '../components/listing.tsx';
import { RecordLink } from '../components/records.tsx';
import { type Column, Table } from '../components/table.tsx';
import { useAddress } from '../logic/address.ts';
import { groupMetrics } from '../logic/curves.ts';
import { differingKeys, formatDataset, formatMetric, formatValue, keysOf, own } from '../logic/format.ts';
import { curveKeys } from './task/task.tsx';

const RUNNING_MS = 2000;

/** Tasks may share a name. */
const labelOf = ({ id, name }: TaskRecord, all: readonly TaskRecord[]): string =>
  all.some((other) => other.name === name && other.id !== id) ? `${name} (${id.slice(-4)})` : name;

interface SideBySideProps {
  label: string;
  tasks: readonly TaskRecord[];
  keys: readonly string[];
  cell(task: TaskRecord, key: string): string;
  marked?: readonly string[];
}

function SideBySide({ label, tasks, keys, cell, marked = [] }: SideBySideProps): ReactNode {
  const columns = tasks.map((task): Column<string> => ({
    key: task.id,
    title: labelOf(task, tasks),
    cell: (key) => cell(task, key),
  }));
  return (
    <Table
      label={label}
      rows={keys}
      keyOf={(key) => key}
      classOf={(key) => (marked.includes(key) ? 'marked' : undefined)}
      columns={[{ key: 'Name', title: '', cell: (key) => <b>{key}</b> }, ...columns]}
    />
  );
}

const settingsOf = ({ params, dataset, recipe }: TaskRecord): Record<string, unknown> => ({
  ...(dataset && { dataset: formatDataset(dataset) }),
  ...(recipe && { recipe }),
  ...params,
});

export function ComparePage(): ReactNode {
  const [address, project] = [useAddress(), useProject()];
  const ids = [...new Set(address.all('task'))].slice(0, MOST_COMPARED);
  const results = useQueries({ queries: ids.map((id) => reading<TaskRecord>(project.api('tasks', id))) });
  const tasks = results.flatMap(({ data }) => data ?? []);
  const isRunning = tasks.some(({ status }) => !isFinished(status));
  useEffect(() => {
    const timer = isRunning ? setInterval(refresh, RUNNING_MS) : undefined;
    return () => clearInterval(timer);
  }, [isRunning]);

  const objective = tasks[0]?.objective?.metric;
  const keys = groupMetrics([...new Set(tasks.flatMap(curveKeys))], objective).flatMap(([, group]) => group);
  const charts = keys.map((key) => {
    const sources = tasks.map((task, i) => ({
      taskId: task.id,
      key,
      label: labelOf(task, tasks),
      colour: colourOf(i),
    }));
    return [key, sources.filter((_, i) => Object.hasOwn(tasks[i]!.summaries, key))] as const;
  });
  const [differing, showsAll] = [differingKeys(tasks.map(settingsOf)), address.get('same') !== undefined];
  const about = tasks.map((task, i) => (
    <span key={task.id} className="chip">
      <i style={{ background: colourOf(i) }} />
      <RecordLink kind="tasks" id={task.id}>
        {labelOf(task, tasks)}
      </RecordLink>
    </span>
  ));
  return (
    <>
      <PageHead title="Compare" about={about} />
      <Failure error={results.find(({ error }) => error)?.error} />
      {ids.length === 0 ? (
        <Card>
          <Empty title="Nothing to compare">
            Tick some rows of the <Link to={project.page()}>leaderboard</Link> or of the{' '}
            <Link to={project.page('tasks')}>tasks</Link>.
          </Empty>
        </Card>
      ) : (
        <>
          <Card
            title={showsAll ? 'Parameters' : 'Parameters that differ'}
            tools={
              <Check
                label="Also those that are the same"
                checked={showsAll}
                onChange={(all) => address.set({ same: all ? 'y' : undefined })}
              />
            }
          >
            {differing.length === 0 && !showsAll ? (
              <p className="muted">None.</p>
            ) : (
              <SideBySide
                label="Parameters"
                tasks={tasks}
                keys={showsAll ? keysOf(tasks.map(settingsOf)) : differing}
                marked={showsAll ? differing : []}
                cell={(task, key) => formatValue(own(settingsOf(task), key))}
              />
            )}
          </Card>
          <Curves charts={charts} none={<Empty title="These tasks logged no curves" />} />
          <Card title="Results">
            <SideBySide
              label="Results"
              tasks={tasks}
              keys={keysOf(tasks.map(({ metrics }) => metrics))}
              marked={objective ? [objective] : []}
              cell={({ metrics }, key) => formatMetric(own(metrics, key))}
            />
          </Card>
        </>
      )}
    </>
  );
}
