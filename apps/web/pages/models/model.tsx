import type { ReactNode } from 'react';
import { Link, useParams } from 'react-router';
import type { AliasRecord, ModelRecord, ModelReport, Page } from '#protocol';
import { call, download } from '../../api/http.ts';
import { useAction, useApi, useProject } from '../../api/queries.ts';
import { ActionButton, Badge, Card, Failure, Loaded, PageHead } from '../../components/basics.tsx';
import { Files, Scores, Values } from '../../components/records.tsx';
import { formatBytes, formatTime } from '../../logic/format.ts';
import { Lineage } from './lineage.tsx';
import { aliasText } from './list.tsx';
import { Report } from './report.tsx';
import { TryPrediction } from './try-prediction.tsx';

const REPORT_FILE = 'report.json';
const MOST_SCORES = 6;

function Aliases({ id }: { id: string }): ReactNode {
  const project = useProject();
  const aliases = useApi<Page<AliasRecord>>(project.api('aliases'), { modelId: id }).data?.items ?? [];
  const add = useAction((name: string) =>
    call(project.api('aliases', name), { method: 'PUT', json: { model: id } }),
  );
  return (
    <Card title="Aliases">
      {aliases.map((alias) => (
        <div key={aliasText(alias)} className="row">
          <b>{aliasText(alias)}</b>
          <span className="muted grows">since {formatTime(alias.history[0]!.at)}</span>
          <ActionButton
            className="quiet"
            label={`Remove ${aliasText(alias)}`}
            act={() => call(project.api('aliases', aliasText(alias)), { method: 'DELETE' })}
          >
            Remove
          </ActionButton>
        </div>
      ))}
      <form className="row" action={(form) => add.mutate(String(form.get('alias')).trim())}>
        <input className="grows" name="alias" aria-label="Alias" placeholder="production" required />
        <button>Point it at this model</button>
      </form>
      <Failure error={add.error} />
    </Card>
  );
}

function Model({ model }: { model: ModelRecord }): ReactNode {
  const project = useProject();
  const { id, recipe, dataset, weights, files, objective } = model;
  const path = project.api('models', id);
  const report = useApi<ModelReport>(
    `${path}/files/${REPORT_FILE}`,
    {},
    { fixed: true, enabled: recipe !== null && files.some(({ name }) => name === REPORT_FILE) },
  ).data;
  const hasDataset = !!useApi<Page<unknown>>(
    project.api('datasets'),
    { where: dataset ?? {}, limit: 1 },
    { enabled: dataset !== null },
  ).data?.items.length;
  const measure = objective?.metric.replace(/^val_/, '_') ?? '';
  const baseline = model.baseline ? [`test_${model.baseline}${measure}`] : [];
  const leading = [`val${measure}`, `test${measure}`, ...baseline];
  const rank = (key: string): number => (leading.includes(key) ? 0 : key.startsWith('test_') ? 1 : 2);
  const metrics = Object.entries(model.metrics).sort(([a], [b]) => rank(a) - rank(b));
  return (
    <>
      <PageHead
        title={model.name}
        badge={model.provisional && <Badge status="provisional" />}
        about={['Model', recipe && `of ${recipe}`].filter(Boolean).join(' ')}
      >
        {recipe && (
          <Link className="button" to={`${project.page('new')}?model=${id}`}>
            Fine-tune
          </Link>
        )}
        {weights && (
          <ActionButton className="primary" act={() => download(`${path}/weights`)}>
            Download weights ({formatBytes(weights.size)})
          </ActionButton>
        )}
      </PageHead>
      <Scores metrics={metrics.slice(0, MOST_SCORES)} />
      <div className="columns">
        <div className="stack">
          {report && <Report {...report} />}
          {recipe && <TryPrediction model={model} hasDataset={hasDataset} />}
          {metrics.length > MOST_SCORES && (
            <Card title="All metrics">
              <Values values={model.metrics} none="" />
            </Card>
          )}
          <Card title="Files">
            <Files owner={path} files={files} />
          </Card>
          <Card title="Tags">
            <Values values={model.tags} none="No tags." />
          </Card>
        </div>
        <div className="stack">
          <Lineage model={model} hasDataset={hasDataset} />
          <Aliases id={id} />
          <Card title="Parameters">
            <Values values={model.params} none="No parameters." />
          </Card>
        </div>
      </div>
    </>
  );
}

export function ModelPage(): ReactNode {
  return (
    <Loaded query={useApi<ModelRecord>(useProject().api('models', useParams().id!))}>
      {(model) => <Model model={model} />}
    </Loaded>
  );
}
