import { Component, type ReactNode, Suspense, useEffect, useRef } from 'react';
import { Link, NavLink, Outlet, useLocation, useMatch, useNavigate, useParams } from 'react-router';
import type { Page, ProjectRecord } from '#protocol';
import { useLiveUpdates } from '../api/live.ts';
import { projectNamed, useApi } from '../api/queries.ts';
import { isReachable, theme, token, useShared } from '../api/state.ts';
import { SignInForm } from '../pages/sign-in.tsx';
import { Notice } from './basics.tsx';

const SECTIONS = ['Tasks', 'Sweeps', 'Models', 'Datasets', 'Runners'];

class Fallback extends Component<{ children: ReactNode }, { error?: Error }> {
  override state: { error?: Error } = {};

  static getDerivedStateFromError(error: Error): { error: Error } {
    return { error };
  }

  override render(): ReactNode {
    const { error } = this.state;
    return error ? (
      <Notice tone="error" title="This page cannot be shown">
        {error.message}. Reload it.
      </Notice>
    ) : (
      this.props.children
    );
  }
}

function ProjectChoice({ current = '' }: { current?: string }): ReactNode {
  const navigate = useNavigate();
  const names =
    useApi<Page<ProjectRecord>>('/projects', { limit: 1000 }).data?.items.map(({ name }) => name) ?? [];
  return (
    <select
      aria-label="Project"
      value={current}
      onChange={({ target: { value } }) => void navigate(value ? projectNamed(value).page() : '/projects')}
    >
      <option value="">All projects</option>
      {[...new Set([...names, current])].filter(Boolean).map((name) => (
        <option key={name} value={name}>
          {name}
        </option>
      ))}
    </select>
  );
}

function Header({ project: name }: { project?: string }): ReactNode {
  const project = name === undefined ? undefined : projectNamed(name);
  const isDark =
    (useShared(theme) ?? (matchMedia('(prefers-color-scheme: dark)').matches && 'dark')) === 'dark';
  return (
    <header>
      <Link className="brand" to="/projects">
        <img src="icon.svg" alt="" />
        Runyard
      </Link>
      <ProjectChoice current={name} />
      <nav aria-label="Sections">
        <NavLink to={project?.page() ?? '/projects'} end>
          {project ? 'Leaderboard' : 'Projects'}
        </NavLink>
        {project ? (
          SECTIONS.map((title) => (
            <NavLink key={title} to={project.page(title.toLowerCase())}>
              {title}
            </NavLink>
          ))
        ) : (
          <NavLink to="/runners">Runners</NavLink>
        )}
      </nav>
      <div className="row">
        {project && (
          <Link className="button primary" to={project.page('new')}>
            New task or sweep
          </Link>
        )}
        <button type="button" className="quiet" onClick={() => theme.set(isDark ? 'light' : 'dark')}>
          {isDark ? 'Light' : 'Dark'}
        </button>
        <button type="button" className="quiet" onClick={() => token.set(null)}>
          Sign out
        </button>
      </div>
    </header>
  );
}

function SignedIn(): ReactNode {
  const [{ project }, { pathname }, main] = [useParams(), useLocation(), useRef<HTMLElement>(null)];
  useLiveUpdates(project, useMatch('p/:project/tasks/:id')?.params.id);
  useEffect(() => {
    scrollTo(0, 0);
    // The link that led here may be gone, and the focus with it.
    if (document.activeElement === document.body && history.state?.idx > 0)
      main.current?.focus({ preventScroll: true });
  }, [pathname, main]);
  return (
    <>
      <button type="button" className="skip" onClick={() => main.current?.focus()}>
        Skip to the content
      </button>
      <Header project={project} />
      <main ref={main} tabIndex={-1}>
        {!useShared(isReachable) && (
          <output className="notice warning outage">The hub cannot be reached. Reconnecting…</output>
        )}
        <Fallback key={pathname}>
          <Suspense>
            <Outlet />
          </Suspense>
        </Fallback>
      </main>
    </>
  );
}

export function Shell(): ReactNode {
  const chosen = useShared(theme);
  useEffect(() => void (document.documentElement.style.colorScheme = chosen ?? ''), [chosen]);
  return useShared(token) ? <SignedIn /> : <SignInForm />;
}
