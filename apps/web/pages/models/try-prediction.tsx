import type { ReactNode } from 'react';
import type { DatasetProfile, ModelRecord, PredictReply } from '#protocol';
import { call } from '../../api/http.ts';
import { useAction, useApi, useProject } from '../../api/queries.ts';
import { Card, Failure } from '../../components/basics.tsx';
import { Table } from '../../components/table.tsx';
import { formatDataset, formatValue, keysOf } from '../../logic/format.ts';

/** One id a line, since an id may hold commas. With `isRows`, a line has the numbers of a row. */
function requestOf(text: string, isRows: boolean, time: string): object {
  const lines = text
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);
  const asked = isRows ? { rows: lines.map((line) => line.split(/[\s,;]+/).map(Number)) } : { ids: lines };
  return { ...asked, ...(time && { time }) };
}

export function TryPrediction({ model, hasDataset }: { model: ModelRecord; hasDataset: boolean }): ReactNode {
  const project = useProject();
  const [isWords, isTimed] = [
    model.recipe === 'word-embedding',
    /^(temporal|snapshot)/.test(model.recipe ?? ''),
  ];
  const profile = useApi<DatasetProfile>(
    project.api('datasets', formatDataset(model.dataset), 'profile'),
    {},
    { fixed: true, enabled: hasDataset && !isWords },
  );
  const samples = profile.data?.sampleIds.slice(0, /link/.test(model.recipe ?? '') ? 1 : 3).join('\n') ?? '';
  const predict = useAction((form: FormData) =>
    call<PredictReply>(project.api('models', model.id, 'predict'), {
      method: 'POST',
      json: requestOf(String(form.get('lines')), form.has('rows'), String(form.get('time') ?? '').trim()),
    }),
  );
  const rows = (predict.data?.predictions ?? []) as Record<string, unknown>[];
  return (
    <Card title="Try a prediction">
      <form
        className="stack"
        onSubmit={(event) => {
          event.preventDefault();
          predict.mutate(new FormData(event.currentTarget));
        }}
      >
        <label className="above">
          <span>{isWords ? 'Words, or sums such as king - man + woman' : 'Ids'}, one on each line</span>
          <textarea key={samples} name="lines" rows={3} defaultValue={samples} spellCheck={false} required />
        </label>
        <div className="toolbar">
          <button className="primary" aria-busy={predict.isPending}>
            Predict
          </button>
          {isTimed && (
            <label className="inline">
              <span>At</span>
              <input name="time" placeholder="after the last event" />
            </label>
          )}
          {model.recipe === 'classification' && (
            <label className="inline">
              <input type="checkbox" name="rows" />
              <span>The lines are rows of features</span>
            </label>
          )}
          <output className="muted">
            {predict.isPending
              ? 'A runner is loading the model…'
              : predict.data && `Answered by ${predict.data.runner}`}
          </output>
        </div>
      </form>
      <Failure error={predict.error} />
      {rows.length > 0 && (
        <Table
          label="Predictions"
          rows={rows}
          keyOf={(row) => rows.indexOf(row)}
          columns={keysOf(rows).map((key) => ({
            key,
            title: key,
            numeric: typeof rows[0]![key] === 'number',
            cell: (row: Record<string, unknown>) => formatValue(row[key]),
          }))}
        />
      )}
    </Card>
  );
}
