import type { ReactNode } from 'react';
import { Link, Navigate, useNavigate } from 'react-router';
import type { Count, Page, ProjectRecord } from '#protocol';
import { call } from '../api/http.ts';
import { projectNamed, useAction, useApi } from '../api/queries.ts';
import { Card, Empty, Failure, Loaded, PageHead } from '../components/basics.tsx';
import { createdColumn } from '../components/columns.tsx';
import { Table } from '../components/table.tsx';
import { formatValue } from '../logic/format.ts';

/** Each count is a request. */
const MOST_COUNTED = 30;

function RecordCount({ project, kind }: { project: string; kind: string }): ReactNode {
  return useApi<Count>(projectNamed(project).api('counts', kind)).data?.count.toLocaleString('en');
}

/** With a single project it goes straight there, unless it `stays`. */
export function ProjectsPage({ stays }: { stays?: boolean }): ReactNode {
  const [projects, navigate] = [
    useApi<Page<ProjectRecord>>('/projects', { limit: 1000 }, { everyMs: 5000 }),
    useNavigate(),
  ];
  const create = useAction(async (name: string) => {
    await call(projectNamed(name).api(), { method: 'PATCH', json: {} });
    await navigate(projectNamed(name).page());
  });
  const [only, ...others] = projects.data?.items ?? [];
  if (!stays && only && others.length === 0) return <Navigate to={projectNamed(only.name).page()} replace />;
  return (
    <>
      <PageHead title="Projects">
        <form className="row" action={(form) => create.mutate(String(form.get('name')).trim())}>
          <input name="name" aria-label="Name of a new project" placeholder="A new project's name" required />
          <button>Create</button>
        </form>
      </PageHead>
      <Failure error={create.error} />
      <Card>
        <Loaded query={projects}>
          {({ items }) =>
            items.length === 0 ? (
              <Empty title="No projects yet" command="runyard dataset fetch cora">
                Create one above, or start with a public dataset:
              </Empty>
            ) : (
              <Table
                label="Projects"
                rows={items}
                keyOf={({ name }) => name}
                columns={[
                  {
                    key: 'name',
                    title: 'Name',
                    cell: ({ name }) => <Link to={projectNamed(name).page()}>{name}</Link>,
                  },
                  ...['Tasks', 'Models', 'Datasets'].map(
                    (title) =>
                      items.length <= MOST_COUNTED && {
                        key: title,
                        title,
                        numeric: true,
                        cell: ({ name }: ProjectRecord) => (
                          <RecordCount project={name} kind={title.toLowerCase()} />
                        ),
                      },
                  ),
                  items.some(({ tags }) => Object.keys(tags).length > 0) && {
                    key: 'tags',
                    title: 'Tags',
                    cell: ({ tags }) =>
                      Object.entries(tags)
                        .map(([key, value]) => `${key}=${formatValue(value)}`)
                        .join(', '),
                  },
                  { ...createdColumn, sortable: false },
                ]}
              />
            )
          }
        </Loaded>
      </Card>
    </>
  );
}

export const NotFound = (): ReactNode => (
  <PageHead title="No such page" about={<Link to="/projects">Go to the projects</Link>} />
);
