import type { ReactNode } from 'react';
import { Navigate, useParams } from 'react-router';
import { pathOf } from '../api/http.ts';
import { projectNamed, useApi } from '../api/queries.ts';
import { Loaded } from '../components/basics.tsx';

/** The links that MLflow's client prints: an experiment, perhaps with `/runs/ID` or `/models/m-ID` after it. */
export function MlflowLink(): ReactNode {
  const { experiment = '', '*': rest = '' } = useParams();
  const [, kind, id] = /^(runs|models)\/(?:m-)?(\w+)/.exec(rest) ?? [];
  const segments = id ? [kind === 'runs' ? 'tasks' : 'models', id] : [];
  return (
    <Loaded query={useApi<{ project: string }>(pathOf('experiments', experiment))}>
      {({ project }) => <Navigate to={projectNamed(project).page(...segments)} replace />}
    </Loaded>
  );
}
