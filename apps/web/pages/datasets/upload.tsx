import { type ReactNode, useState } from 'react';
import { useNavigate } from 'react-router';
import type { BlobRef, DatasetRecord, Page, ReadOption } from '#protocol';
import { hasErrorCode } from '#protocol/wire';
import { call } from '../../api/http.ts';
import { useAction, useApi, useProject } from '../../api/queries.ts';
import { Card, Failure } from '../../components/basics.tsx';
import { Select } from '../../components/inputs.tsx';
import { counted, formatBytes, formatDataset } from '../../logic/format.ts';

const AT_ONCE = 4;

/** So that a second try, with an answer to the reader's question, sends nothing again. */
const sent = new WeakMap<File, BlobRef>();

const nameOf = (file: File): string => file.webkitRelativePath.replace(/^[^/]*\//, '') || file.name;
const suggestedName = ([first]: readonly File[]): string =>
  (first?.webkitRelativePath.split('/')[0] || first?.name.split('.')[0]) ?? '';

async function sendAll(path: string, files: readonly File[], onSent: (file: File) => void): Promise<void> {
  const waiting = files.values();
  const work = async (): Promise<void> => {
    for (const file of waiting) {
      if (!sent.has(file)) sent.set(file, await call<BlobRef>(path, { method: 'POST', file }));
      onSent(file);
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));
}

interface OptionsProps {
  options: readonly ReadOption[];
  values: Readonly<Record<string, string>>;
  onChange(name: string, value: string): void;
}

function Options({ options, values, onChange }: OptionsProps): ReactNode {
  return (
    <div className="options">
      {options.map(({ name, flag, value, description }) => (
        <div key={name}>
          {/^[\w-]+(\|[a-z\d-]+)+$/.test(value) ? (
            <Select
              label={flag}
              value={values[name] ?? ''}
              options={[['', 'guess'], ...value.split('|')]}
              onChange={(next) => onChange(name, next)}
            />
          ) : (
            <label className="inline">
              <span>{flag}</span>
              <input
                value={values[name] ?? ''}
                placeholder={value}
                onChange={(event) => onChange(name, event.target.value)}
              />
            </label>
          )}
          <p className="muted small">{description}</p>
        </div>
      ))}
    </div>
  );
}

export function Upload(): ReactNode {
  const [project, navigate] = [useProject(), useNavigate()];
  const [files, setFiles] = useState<readonly File[]>([]);
  const [name, setName] = useState('');
  const [values, setValues] = useState<Record<string, string>>({});
  const [sentBytes, setSentBytes] = useState(0);
  const [asked, setAsked] = useState('');
  const all = useApi<Page<ReadOption>>('/read-options', {}, { fixed: true }).data?.items ?? [];
  const store = useAction(async () => {
    setSentBytes(0);
    await sendAll(project.api('blobs'), files, ({ size }) => setSentBytes((bytes) => bytes + size));
    const json = {
      name: name.trim() || suggestedName(files),
      files: files.map((file) => ({ name: nameOf(file), ...sent.get(file) })),
      options: Object.fromEntries(Object.entries(values).filter(([, value]) => value !== '')),
    };
    const stored = await call<DatasetRecord>(project.api('dataset-imports'), { method: 'POST', json }).catch(
      (error: Error) => {
        if (hasErrorCode(error, 'missing-blob')) for (const file of files) sent.delete(file);
        setAsked((earlier) => `${earlier} ${error.message}`);
        throw error;
      },
    );
    await navigate(project.page('datasets', formatDataset(stored)));
  });
  const choose = (chosen: FileList | null): void => {
    setFiles([...(chosen ?? [])]);
    setAsked('');
    store.reset();
  };
  const total = files.reduce((sum, { size }) => sum + size, 0);
  const named = new Set(asked.match(/--[a-z-]+/g));
  const optionsWhere = (isNamed: boolean): ReactNode => (
    <Options
      options={all.filter(({ flag }) => named.has(flag) === isNamed)}
      values={values}
      onChange={(key, value) => setValues({ ...values, [key]: value })}
    />
  );
  return (
    <Card title="Upload">
      <form className="stack" action={() => store.mutate()}>
        <div className="toolbar">
          <label className="button">
            Choose files
            <input className="unseen" type="file" multiple onChange={(event) => choose(event.target.files)} />
          </label>
          <label className="button">
            Choose a folder
            <input
              className="unseen"
              type="file"
              ref={(input) => void (input && (input.webkitdirectory = true))}
              onChange={(event) => choose(event.target.files)}
            />
          </label>
          <span className="muted grows">
            {files.length > 0
              ? `${files.length === 1 ? files[0]!.name : counted(files.length, 'file')}, ${formatBytes(total)}`
              : 'Edge lists, tables, arrays, images or text, also zipped.'}
          </span>
          {files.length > 0 && (
            <>
              <label className="inline">
                <span>Name</span>
                <input
                  value={name}
                  placeholder={suggestedName(files)}
                  onChange={(event) => setName(event.target.value)}
                />
              </label>
              <button className="primary" disabled={store.isPending}>
                Add dataset
              </button>
            </>
          )}
        </div>
        {store.isPending && (
          <output>
            {sentBytes < total ? `Sent ${formatBytes(sentBytes)} of ${formatBytes(total)}…` : 'Reading…'}
          </output>
        )}
        <Failure error={store.error} />
        {named.size > 0 && optionsWhere(true)}
        {files.length > 0 && (
          <details>
            <summary>Override a guess</summary>
            {optionsWhere(false)}
          </details>
        )}
      </form>
    </Card>
  );
}
