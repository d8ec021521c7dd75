import { z } from 'zod';
import { FileName, parseWith, type FileRef } from '#protocol';
import type { Store } from '#store';
import { bytesBody } from '../../http/body.ts';
import { fileNamed, sendFile } from '../../http/download.ts';
import {
  filesOfModel,
  listFolder,
  parseArtifactPath,
  refuseClash,
  tidy,
  type ArtifactPath,
} from '../artifact-paths.ts';
import type { Caller } from '../caller.ts';
import { endpoint, type Endpoint } from '../endpoint.ts';
import { ModelId, runId, text } from '../fields.ts';
import { modelArtifactsOf } from '../views/logged-model.ts';
import { runArtifactsOf } from '../views/run.ts';

const ROOT = 'mlflow-artifacts/artifacts';

const Path = text(2000);
const Folder = Path.default('').transform(tidy);
const inPath = { segments: z.array(Path).transform((segments) => parseArtifactPath(segments.join('/'))) };

interface Owner {
  project: string;
  files: FileRef[];
}

interface WritableOwner extends Owner {
  put(file: FileRef): Promise<void>;
  remove(path: string): Promise<void>;
}

async function ownerOf(caller: Caller, { owner, id }: ArtifactPath): Promise<Owner> {
  if (owner === 'run') return caller.run({ run_id: id });
  // A registered version outlives the logged model's deletion.
  const model = await caller.model(id, { orDeleted: true });
  return { project: model.project, files: filesOfModel(model) };
}

async function writableOwnerOf(
  store: Store,
  caller: Caller,
  { owner, id }: ArtifactPath,
): Promise<WritableOwner> {
  if (owner === 'model') {
    const { project, files } = await caller.ownModel(id);
    const put = (file: FileRef): Promise<void> => store.models.putFile(project, id, file);
    return { project, files, put, remove: (path) => store.models.removeFiles(project, id, path) };
  }
  const { task, writer } = await caller.writableRun({ run_id: id });
  const put = (file: FileRef): Promise<void> => store.outputs.saveFile(writer, file);
  return {
    project: task.project,
    files: task.files,
    put,
    remove: (path) => store.outputs.removeFiles(writer, path),
  };
}

export const artifactEndpoints = (store: Store): Endpoint[] => [
  endpoint('put', `${ROOT}/*segments`, {
    role: 'write',
    takesBytes: true,
    input: inPath,
    async handle({ segments: path }, { caller, request, response }) {
      const { project, files, put } = await writableOwnerOf(store, caller, path);
      const name = parseWith(FileName, path.name, 'invalid-request', ['path']);
      refuseClash(files, name);
      await put({
        name,
        ...(await store.blobs.upload(project, undefined, await bytesBody.read(request, response))),
      });
    },
  }),
  endpoint('get', `${ROOT}/*segments`, {
    role: 'read',
    input: inPath,
    async handle({ segments: path }, { caller, response }) {
      const { project, files } = await ownerOf(caller, path);
      await sendFile(store, project, fileNamed(files, path.name), response);
    },
  }),
  endpoint('delete', `${ROOT}/*segments`, {
    role: 'write',
    notForScripts: true,
    input: inPath,
    handle: async ({ segments: path }, { caller }) =>
      (await writableOwnerOf(store, caller, path)).remove(path.name),
  }),
  endpoint('get', ROOT, {
    role: 'read',
    input: { path: Path.transform(parseArtifactPath) },
    handle: async ({ path }, { caller }) => ({
      files: listFolder((await ownerOf(caller, path)).files, path.name),
    }),
  }),
  endpoint('get', 'mlflow/artifacts/list', {
    role: 'read',
    input: { ...runId, path: Folder },
    async handle({ path, ...id }, { caller }) {
      const task = await caller.run(id);
      return { root_uri: runArtifactsOf(task), files: listFolder(task.files, path, path) };
    },
  }),
  endpoint('get', 'mlflow/logged-models/:model_id/artifacts/directories', {
    role: 'read',
    input: { model_id: ModelId, artifact_directory_path: Folder },
    async handle({ model_id, artifact_directory_path: path }, { caller }) {
      const model = await caller.model(model_id);
      return { root_uri: modelArtifactsOf(model), files: listFolder(filesOfModel(model), path, path) };
    },
  }),
];
