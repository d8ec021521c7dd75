/** `EXPERIMENT/RUN/artifacts/…` and `EXPERIMENT/models/MODEL/artifacts/…` name a task's and a model's files. */
import { quote, RunyardError, type FileRef } from '#protocol';
import type { ModelDoc } from '#store';

/** What a model that Runyard stored itself calls its weights. */
const WEIGHTS = 'weights.safetensors';

export interface ArtifactPath {
  owner: 'run' | 'model';
  id: string;
  /** Within the owner's files. Empty for all of them. */
  name: string;
}

interface FileInfo {
  path: string;
  is_dir: boolean;
  file_size?: number;
}

export function tidy(path: string): string {
  return path
    .split('/')
    .filter((part) => part !== '' && part !== '.')
    .join('/');
}

export function parseArtifactPath(path: string): ArtifactPath {
  const [, modelId, runId, name = ''] =
    /^\w+\/(?:models\/m-(\w+)|(\w+))\/artifacts(?:\/(.*))?$/s.exec(tidy(path)) ?? [];
  const id = modelId ?? runId;
  if (id) return { owner: modelId ? 'model' : 'run', id, name };
  const message = `${quote(path)} is not among the artifacts of a run or a model. Start from its artifact_uri.`;
  throw new RunyardError('invalid-request', message);
}

export function filesOfModel({ files, weights }: ModelDoc): FileRef[] {
  return weights && !files.some(({ name }) => name === WEIGHTS)
    ? [...files, { name: WEIGHTS, ...weights }]
    : files;
}

/** What lies directly in a folder, by its name after `shownPrefix`. */
export function listFolder(files: readonly FileRef[], folder: string, shownPrefix = ''): FileInfo[] {
  const prefix = folder && `${folder}/`;
  const found = new Map<string, FileInfo>();
  for (const { name, size } of files.filter((file) => file.name.startsWith(prefix))) {
    const [first, ...deeper] = name.slice(prefix.length).split('/');
    const path = shownPrefix ? `${shownPrefix}/${first}` : first!;
    found.set(path, deeper.length > 0 ? { path, is_dir: true } : { path, is_dir: false, file_size: size });
  }
  return [...found.values()].sort((a, b) => (a.path < b.path ? -1 : 1));
}

/** A client could not download a file and a folder of one name. */
export function refuseClash(files: readonly FileRef[], name: string): void {
  const other = files.find((file) => file.name.startsWith(`${name}/`) || name.startsWith(`${file.name}/`));
  if (!other) return;
  const message = `${quote(name)} and ${quote(other.name)} would make a file and a folder of one name. Use another path.`;
  throw new RunyardError('invalid-request', message);
}
