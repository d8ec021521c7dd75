import { keepPreviousData, useQuery } from '@tanstack/react-query';
import { type ReactNode, useEffect, useState } from 'react';
import { Link, NavigationType, useLocation, useNavigate, useNavigationType } from 'react-router';
import type { DatasetRecord, ModelRecord, Page, RecipeRecord, SpecCheck, SweepRecord } from '#protocol';
import { call, type Query } from '../../api/http.ts';
import { type Project, useAction, useProject } from '../../api/queries.ts';
import { Card, Failure, Loaded, Notice, PageHead } from '../../components/basics.tsx';
import { useAddress } from '../../logic/address.ts';
import { counted, formatDataset } from '../../logic/format.ts';
import { editDraft, fieldsAt, readDraft, writeDraft } from './draft.ts';
import { FormContext } from './fields.tsx';
import { SpecForm } from './form.tsx';

const TYPING_MS = 250;
const ORIGINS = ['task', 'sweep', 'model', 'dataset', 'spec'] as const;

interface Start {
  recipes: RecipeRecord[];
  datasets: DatasetRecord[];
  text: string;
}

function usualRecipe({ kind, summary: { classes, values } }: DatasetRecord): string {
  if (kind === 'events') return 'temporal-link-prediction';
  if (kind === 'snapshots')
    return values || classes ? 'snapshot-node-prediction' : 'snapshot-link-prediction';
  if (kind === 'graph' || kind === 'hetero') return classes ? 'node-classification' : 'link-prediction';
  return kind === 'text' && !classes ? 'word-embedding' : 'classification';
}

async function firstSpec(
  project: Project,
  { task, sweep, model, dataset }: Record<string, string | undefined>,
  datasets: readonly DatasetRecord[],
): Promise<object> {
  if (task ?? sweep) return call(project.api(task ? 'tasks' : 'sweeps', (task ?? sweep)!, 'spec'));
  if (model) {
    const found = await call<ModelRecord>(project.api('models', model));
    return {
      recipe: found.recipe,
      dataset: found.dataset?.name,
      from_model: model,
      params: { model: found.params.model },
    };
  }
  const chosen = datasets.find((each) => formatDataset(each) === dataset) ?? datasets[0];
  return { recipe: chosen ? usualRecipe(chosen) : 'node-classification', dataset: dataset ?? chosen?.name };
}

async function loadStart(project: Project, origin: Record<string, string | undefined>): Promise<Start> {
  const list = async <Item,>(path: string, query?: Query): Promise<Item[]> =>
    (await call<Page<Item>>(path, { query })).items;
  const [recipes, datasets] = await Promise.all([
    list<RecipeRecord>('/recipes'),
    list<DatasetRecord>(project.api('datasets'), { limit: 1000 }),
  ]);
  return { recipes, datasets, text: origin.spec ?? writeDraft(await firstSpec(project, origin, datasets)) };
}

/** As the hub tells them apart: by `search`, or by a range among the parameters. */
function isSweep(spec: Record<string, unknown> = {}): boolean {
  const params = fieldsAt(spec, ['params']);
  return (
    spec.search !== undefined ||
    Object.keys(params).some((key) => key.endsWith('_min') && key.replace(/min$/, 'max') in params)
  );
}

function Editor({ recipes, datasets, text: first }: Start): ReactNode {
  const [project, navigate, { set: setAddress }] = [useProject(), useNavigate(), useAddress()];
  const [text, setText] = useState(first);
  const [settled, settle] = useState(first);
  useEffect(() => {
    if (text === settled) return undefined;
    const timer = setTimeout(() => {
      settle(text);
      setAddress({ ...Object.fromEntries(ORIGINS.map((key) => [key, undefined])), spec: text });
    }, TYPING_MS);
    return () => clearTimeout(timer);
  });
  const check = useQuery({
    queryKey: ['live', project.name, 'check', settled],
    queryFn: ({ signal }) =>
      call<SpecCheck>(project.api('spec-checks'), { method: 'POST', yaml: settled, signal }),
    placeholderData: keepPreviousData,
  });
  const spec = readDraft(text);
  const { problems = [], tasks } = check.data ?? {};
  const kind = isSweep(spec) ? 'sweeps' : 'tasks';
  const launch = useAction(async () => {
    const { id } = await call<Pick<SweepRecord, 'id'>>(project.api(kind), { method: 'POST', yaml: text });
    await navigate(project.page(kind, id));
  });
  return (
    <FormContext
      value={{ spec: spec ?? {}, problems, edit: (...edits) => setText((old) => editDraft(old, edits)) }}
    >
      {datasets.length === 0 && (
        <Notice tone="warning">
          A recipe needs a dataset, and this project has none.{' '}
          <Link to={project.page('datasets')}>Upload one</Link>.
        </Notice>
      )}
      <div className="columns editor">
        <fieldset disabled={!spec} aria-label="The spec as a form">
          <SpecForm recipes={recipes} datasets={datasets} />
        </fieldset>
        <Card title="The same as YAML">
          <textarea
            aria-label="YAML"
            className="yaml"
            value={text}
            rows={Math.min(24, Math.max(12, text.split('\n').length + 1))}
            spellCheck={false}
            aria-invalid={problems.length > 0}
            onChange={(event) => setText(event.target.value)}
          />
          {problems.length > 0 ? (
            <Notice tone="error">
              {problems.map(({ message }) => (
                <p key={message}>{message}</p>
              ))}
            </Notice>
          ) : (
            <Failure error={launch.error ?? check.error} />
          )}
          <div className="row">
            <button
              type="button"
              className="primary"
              disabled={problems.length > 0 || launch.isPending}
              onClick={() => launch.mutate()}
            >
              {kind === 'sweeps' ? 'Launch sweep' : 'Launch task'}
            </button>
            <output className="muted">
              {problems.length === 0 && tasks && `It makes ${counted(tasks, 'task')}.`}
            </output>
          </div>
        </Card>
      </div>
    </FormContext>
  );
}

export function NewPage(): ReactNode {
  const [project, location, arrival] = [useProject(), useLocation(), useNavigationType()];
  const [opened, setOpened] = useState(location);
  // Edits replace the address, and must not load the form anew.
  if (arrival !== NavigationType.Replace && location !== opened) setOpened(location);
  const visit = opened.key + opened.search;
  const search = new URLSearchParams(opened.search);
  const origin = Object.fromEntries(ORIGINS.map((key) => [key, search.get(key) ?? undefined]));
  const start = useQuery({
    queryKey: ['start', project.name, visit],
    queryFn: () => loadStart(project, origin),
    gcTime: 0,
    staleTime: Infinity,
  });
  return (
    <>
      <PageHead
        title="New task or sweep"
        about="Press Sweep beside a parameter to search over it. Empty fields take their defaults."
      />
      <Loaded query={start}>{(data) => <Editor key={visit} {...data} />}</Loaded>
    </>
  );
}
