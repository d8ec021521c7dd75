import { useQuery } from '@tanstack/react-query';
import { type ReactNode, useLayoutEffect, useRef } from 'react';
import type { LogLine, Page, TaskRecord } from '#protocol';
import { call, saveText } from '../../api/http.ts';
import { queryClient, useProject } from '../../api/queries.ts';
import { ActionButton, Card, Empty, Loaded } from '../../components/basics.tsx';
import { Entry } from '../../components/inputs.tsx';
import { useAddress } from '../../logic/address.ts';
import { counted } from '../../logic/format.ts';

const KEPT_LINES = 2000;
const PAGE_LINES = 10_000;
// oxlint-disable-next-line no-control-regex
const TERMINAL_CODES = /\u001b\[[\d;?]*[a-zA-Z]/g;

/** As a terminal leaves it: a progress bar draws over its own line. */
const plain = (text: string): string => text.replace(TERMINAL_CODES, '').split('\r').findLast(Boolean) ?? '';

/** The newest lines. Only those after `known` are fetched, unless it has fallen far behind. */
async function tailOf(path: string, known: readonly LogLine[], signal: AbortSignal): Promise<LogLine[]> {
  const read = (query: object): Promise<Page<LogLine>> =>
    call(path, { query: { ...query, limit: KEPT_LINES }, signal });
  const next = known.length > 0 && (await read({ after: known.at(-1)!.line }));
  return next && !next.nextCursor
    ? [...known, ...next.items].slice(-KEPT_LINES)
    : (await read({ tail: KEPT_LINES })).items;
}

async function wholeConsole(path: string): Promise<string> {
  const pages: string[] = [];
  for (let cursor: string | null | undefined; cursor !== null;) {
    const page: Page<LogLine> = await call(path, { query: { cursor, limit: PAGE_LINES } });
    pages.push(page.items.map(({ text }) => `${text}\n`).join(''));
    cursor = page.nextCursor;
  }
  return pages.join('');
}

/** It follows new lines while it is scrolled to its end. */
function Lines({ lines }: { lines: readonly LogLine[] }): ReactNode {
  const box = useRef<HTMLElement>(null);
  const follows = useRef(true);
  useLayoutEffect(() => void (follows.current && box.current!.scrollTo(0, box.current!.scrollHeight)));
  return (
    <section
      className="console"
      ref={box}
      aria-label="Console"
      // oxlint-disable-next-line jsx-a11y/no-noninteractive-tabindex
      tabIndex={0}
      onScroll={({ currentTarget: { scrollTop, scrollHeight, clientHeight } }) =>
        (follows.current = scrollHeight - scrollTop - clientHeight < 20)
      }
    >
      {lines.map(({ line, stream, text }) => (
        <div key={line} className={stream} data-line={line}>
          {plain(text)}
        </div>
      ))}
    </section>
  );
}

export function Console({ task }: { task: TaskRecord }): ReactNode {
  const [address, path] = [useAddress(), useProject().api('tasks', task.id, 'logs')];
  const queryKey = ['live', path];
  const query = useQuery({
    queryKey,
    queryFn: ({ signal }) => tailOf(path, queryClient.getQueryData(queryKey) ?? [], signal),
  });
  const wanted = address.get('find')?.toLowerCase() ?? '';
  return (
    <Card>
      <Loaded query={query}>
        {(lines) =>
          lines.length === 0 ? (
            <Empty title="Nothing has been printed" />
          ) : (
            <>
              <div className="toolbar">
                <Entry
                  className="grows"
                  label="Find"
                  value={address.get('find')}
                  onCommit={(find) => address.set({ find })}
                />
                <span className="muted">
                  {lines[0]!.line > 1 && `The last ${lines.length.toLocaleString('en')} of `}
                  {counted(lines.at(-1)!.line, 'line')}
                </span>
                <ActionButton act={async () => saveText(`${task.name}.log`, await wholeConsole(path))}>
                  Download all
                </ActionButton>
              </div>
              <Lines lines={lines.filter(({ text }) => text.toLowerCase().includes(wanted))} />
            </>
          )
        }
      </Loaded>
    </Card>
  );
}
