import type { UseQueryResult } from '@tanstack/react-query';
import { type ReactNode, useState } from 'react';
import { useAction } from '../api/queries.ts';

export function PageHead({
  title,
  badge,
  about,
  children,
}: {
  title: string;
  badge?: ReactNode;
  about?: ReactNode;
  children?: ReactNode;
}): ReactNode {
  return (
    <div className="page-head">
      <title>{`${title} · Runyard`}</title>
      <div>
        <div className="row">
          <h1>{title}</h1>
          {badge}
        </div>
        {about && <p className="muted">{about}</p>}
      </div>
      <div className="row">{children}</div>
    </div>
  );
}

export function Card({
  title,
  tools,
  children,
}: {
  title?: string;
  tools?: ReactNode;
  children: ReactNode;
}): ReactNode {
  return (
    <section className="card">
      {(title || tools) && (
        <div className="card-head">
          {title && <h2>{title}</h2>}
          <div className="row">{tools}</div>
        </div>
      )}
      {children}
    </section>
  );
}

export const Badge = ({ status }: { status: string }): ReactNode => (
  <span className={`badge ${status}`}>{status}</span>
);

export function Notice({
  tone = 'info',
  title,
  children,
}: {
  tone?: 'info' | 'warning' | 'error';
  title?: string;
  children: ReactNode;
}): ReactNode {
  return (
    <div className={`notice ${tone}`} role={tone === 'error' ? 'alert' : undefined}>
      {title && <strong>{title}</strong>}
      <div>{children}</div>
    </div>
  );
}

export const Failure = ({ error }: { error: Error | null | undefined }): ReactNode =>
  error && <Notice tone="error">{error.message}</Notice>;

export function Command({ text }: { text: string }): ReactNode {
  const [isCopied, setCopied] = useState(false);
  return (
    <div className="command">
      <code>{text}</code>
      {isSecureContext && (
        <button
          type="button"
          className="quiet"
          onClick={() => void navigator.clipboard.writeText(text).then(() => setCopied(true))}
        >
          {isCopied ? 'Copied' : 'Copy'}
        </button>
      )}
    </div>
  );
}

export function Empty({
  title,
  command,
  children,
}: {
  title: string;
  command?: string;
  children?: ReactNode;
}): ReactNode {
  return (
    <div className="empty">
      <strong>{title}</strong>
      {children && <p className="muted">{children}</p>}
      {command && <Command text={command} />}
    </div>
  );
}

export function Loaded<Data>({
  query,
  children,
}: {
  query: UseQueryResult<Data>;
  children(data: Data): ReactNode;
}): ReactNode {
  if (query.error) return <Failure error={query.error} />;
  return query.data === undefined ? <output className="loading">Loading…</output> : children(query.data);
}

/** Entries without a value are left out. */
export function Facts({
  entries,
}: {
  entries: readonly (readonly [name: string, value: ReactNode])[];
}): ReactNode {
  return (
    <dl className="facts">
      {entries
        .filter(([, value]) => value !== undefined && value !== null && value !== false)
        .map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  );
}

export function Stat({ name, value, note }: { name: string; value: ReactNode; note?: ReactNode }): ReactNode {
  return (
    <div className="stat">
      <span className="muted">{name}</span>
      <strong>{value}</strong>
      {note && <span className="muted">{note}</span>}
    </div>
  );
}

interface ActionProps {
  act(): Promise<unknown>;
  className?: string;
  /** For a button that stands in each row, where its text alone does not say which. */
  label?: string;
  children: ReactNode;
}

/** It says beside itself if the hub refuses. */
export function ActionButton({ act, className, label, children }: ActionProps): ReactNode {
  const action = useAction(act);
  return (
    <>
      <button
        type="button"
        className={className}
        aria-label={label}
        aria-busy={action.isPending}
        onClick={() => action.isPending || action.mutate()}
      >
        {children}
      </button>
      {action.error && (
        <span className="fault" role="alert">
          {action.error.message}
        </span>
      )}
    </>
  );
}

/** A keyboard must be able to scroll it. */
export function Scrolling({
  label,
  className = '',
  children,
}: {
  label: string;
  className?: string;
  children: ReactNode;
}): ReactNode {
  return (
    // oxlint-disable-next-line jsx-a11y/no-noninteractive-tabindex
    <section className={`scrolling ${className}`} aria-label={label} tabIndex={0}>
      {children}
    </section>
  );
}
