import { QueryClientProvider } from '@tanstack/react-query';
import { lazy, type ReactNode } from 'react';
import { createRoot } from 'react-dom/client';
import { HashRouter, Route, Routes } from 'react-router';
import 'uplot/dist/uPlot.min.css';
import { queryClient } from './api/queries.ts';
import { Shell } from './components/shell.tsx';
import { ComparePage } from './pages/compare.tsx';
import { DatasetPage } from './pages/datasets/dataset.tsx';
import { DatasetsPage } from './pages/datasets/list.tsx';
import { LeaderboardPage } from './pages/leaderboard/page.tsx';
import { MlflowLink } from './pages/mlflow-link.tsx';
import { ModelsPage } from './pages/models/list.tsx';
import { ModelPage } from './pages/models/model.tsx';
import { NotFound, ProjectsPage } from './pages/projects.tsx';
import { RunnersPage } from './pages/runners.tsx';
import { SignInLink } from './pages/sign-in.tsx';
import { SweepsPage } from './pages/sweep/list.tsx';
import { SweepPage } from './pages/sweep/sweep.tsx';
import { TasksPage } from './pages/task/list.tsx';
import { TaskPage } from './pages/task/task.tsx';
import './styles/base.css';
import './styles/components.css';
import './styles/charts.css';

// It brings the YAML parser, which no other page needs.
const NewPage = lazy(async () => ({ default: (await import('./pages/form/page.tsx')).NewPage }));

function Pages(): ReactNode {
  return (
    <Routes>
      <Route path="sign-in/:code" element={<SignInLink />} />
      <Route element={<Shell />}>
        <Route index element={<ProjectsPage />} />
        <Route path="projects" element={<ProjectsPage stays />} />
        <Route path="runners" element={<RunnersPage />} />
        <Route path="experiments/:experiment/*" element={<MlflowLink />} />
        <Route path="p/:project">
          <Route index element={<LeaderboardPage />} />
          <Route path="tasks" element={<TasksPage />} />
          <Route path="tasks/:id" element={<TaskPage />} />
          <Route path="compare" element={<ComparePage />} />
          <Route path="sweeps" element={<SweepsPage />} />
          <Route path="sweeps/:id" element={<SweepPage />} />
          <Route path="datasets" element={<DatasetsPage />} />
          <Route path="datasets/:id" element={<DatasetPage />} />
          <Route path="models" element={<ModelsPage />} />
          <Route path="models/:id" element={<ModelPage />} />
          <Route path="runners" element={<RunnersPage />} />
          <Route path="new" element={<NewPage />} />
        </Route>
        <Route path="*" element={<NotFound />} />
      </Route>
    </Routes>
  );
}

createRoot(document.getElementById('root')!).render(
  <QueryClientProvider client={queryClient}>
    <HashRouter useTransitions={false}>
      <Pages />
    </HashRouter>
  </QueryClientProvider>,
);
