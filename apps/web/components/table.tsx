import type { ReactNode } from 'react';
import { Scrolling } from './basics.tsx';

export interface Column<Row> {
  /** Also what it is sorted by. */
  key: string;
  title: string;
  cell(row: Row): ReactNode;
  numeric?: boolean;
  sortable?: boolean;
}

interface TableProps<Row> {
  label: string;
  columns: readonly (Column<NoInfer<Row>> | false)[];
  rows: readonly Row[];
  keyOf(row: NoInfer<Row>): string | number;
  /** A column's key, after `-` for descending order. */
  sort?: string;
  onSort?(sort: string): void;
  classOf?(row: NoInfer<Row>): string | undefined;
}

export function Table<Row>({
  label,
  rows,
  keyOf,
  sort,
  onSort,
  classOf,
  ...props
}: TableProps<Row>): ReactNode {
  const columns = props.columns.filter((column) => column !== false);
  const orderOf = (key: string): 'ascending' | 'descending' | undefined =>
    sort === key ? 'ascending' : sort === `-${key}` ? 'descending' : undefined;
  return (
    <Scrolling label={label}>
      <table>
        <thead>
          <tr>
            {columns.map(({ key, title, numeric, sortable }) => (
              <th key={key} scope="col" className={numeric ? 'numeric' : undefined} aria-sort={orderOf(key)}>
                {sortable ? (
                  <button
                    type="button"
                    onClick={() => onSort?.(sort === key || (numeric && !orderOf(key)) ? `-${key}` : key)}
                  >
                    {title}
                  </button>
                ) : (
                  title || <span className="unseen">{key}</span>
                )}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr key={keyOf(row)} className={classOf?.(row)}>
              {columns.map(({ key, cell, numeric }) => (
                <td key={key} className={numeric ? 'numeric' : undefined}>
                  {cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </Scrolling>
  );
}
