import { bytes } from './hub.ts';
import { restProject } from './rest.ts';

/** A new project with a record of each kind, and live attempts of a recipe and of a script. */
export async function furnishedProject(hub) {
  const p = await restProject(hub);
  const [trained, builtIn, script] = [await p.begin(), await p.begin(), await p.beginScript()];
  await trained.succeed({ val_accuracy: 0.5 });
  const [{ name: file, ...blob }] = p.cora.files;
  const files = [{ name: file, ...blob }];
  const tracked = await p.post('runs', { name: 'tracked' });
  const model = await p.post('models', { name: 'saved', weights: blob, files, metrics: { val_accuracy: 1 } });
  const sweep = await p.sweep({ algorithm: 'grid', space: { hidden: { values: [4] } } }, { queue: 'idle' });
  const writer = p.project.attempt(tracked.id);
  await Promise.all([
    writer.logMetrics([{ key: 'loss', step: 1, value: 1 }]),
    writer.appendLogs([{ text: 'a line' }]),
    writer.saveCheckpoint({ step: 1, content: bytes('state'), keep: 1 }),
    p.post(`tasks/${tracked.id}/files`, files[0]),
    p.call('PUT', 'architectures/narrow', { json: { definition: {} } }),
    p.call('PUT', 'aliases/live', { json: { model: model.id } }),
  ]);
  const { experiment } = await p.call('GET', '/api/2.0/mlflow/experiments/get-by-name', {
    experiment_name: p.name,
  });
  return {
    ...p,
    /** A value for each parameter of a path but `id`. */
    parameters: {
      project: p.name,
      runner: p.name,
      dataset: 'cora',
      alias: 'live',
      architecture: 'narrow',
      sha256: blob.sha256,
      step: 1,
      file,
    },
    ids: {
      trained: trained.id,
      builtIn: builtIn.id,
      script: script.task.id,
      tracked: tracked.id,
      model: model.id,
      sweep: sweep.id,
      experiment: experiment.experiment_id,
    },
    tokens: { ended: trained.token, builtIn: builtIn.token, script: script.token },
  };
}
