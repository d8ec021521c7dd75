import { expect, it } from 'vitest';
import { Client } from '#client';
import { testPython } from '../python/environment.ts';
import { readFileSync } from 'node:fs';
import { Sandbox } from './harness/sandbox.ts';

// It knows nothing of Runyard.
const SCRIPT = `
import argparse
import mlflow
from sklearn.datasets import load_iris
from sklearn.linear_model import LogisticRegression

parser = argparse.ArgumentParser()
parser.add_argument("--strength", type=float)
strength = parser.parse_args().strength
features, labels = load_iris(return_X_y=True)

mlflow.set_experiment("/Users/ana/iris")
with mlflow.start_run(run_name="fit"):
    mlflow.log_params({"strength": strength, "solver": "lbfgs"})
    for iterations in (1, 500):
        model = LogisticRegression(C=strength, max_iter=iterations).fit(features, labels)
        mlflow.log_metric("val_accuracy", model.score(features, labels))
    with mlflow.start_run(run_name="fold", nested=True):
        mlflow.log_metric("fold_loss", 0.25)
    mlflow.log_text("Fine.", "notes/report.txt")
    mlflow.sklearn.log_model(model, name="classifier", pip_requirements=[], registered_model_name="iris")
    mlflow.MlflowClient().set_registered_model_alias("iris", "champion", 1)
    loaded = mlflow.sklearn.load_model("models:/iris@champion")
    mlflow.log_metric("agreement", (loaded.predict(features) == model.predict(features)).mean())
    mlflow.end_run("FAILED")
`;

it('logs an unchanged MLflow script into its task', { timeout: 600_000 }, async () => {
  const sandbox = Sandbox.forTest();
  const env = { MLFLOW_DISABLE_TELEMETRY: 'true', RUNYARD_PYTHON: await testPython() };
  const { report } = await sandbox.serve(['up', '--port', '0'], { env });
  sandbox.write('iris/train.py', SCRIPT);
  const spec = { project: 'lab', name: 'iris', script: 'train.py', flags: true, params: { strength: 1 } };
  const model = await sandbox.json(['run', sandbox.write('iris/spec.json', spec)]);

  expect(model).toMatchObject({
    name: 'classifier',
    provisional: false,
    params: { strength: 1, solver: 'lbfgs' },
    metrics: { val_accuracy: 146 / 150, agreement: 1 },
  });
  expect((await sandbox.json(['best', '--project', 'lab'])).id).toBe(model.id);

  const token = readFileSync(report.tokenFile, 'utf8').trim();
  const project = new Client({ url: report.url, token }).project('lab');
  const { items } = await project.tasks.list({ sort: 'createdAt' });
  expect(items).toMatchObject([
    {
      id: model.taskId,
      name: 'iris',
      kind: 'script',
      status: 'succeeded',
      summaries: { val_accuracy: { lastStep: 1 } },
      files: [{ name: 'notes/report.txt' }],
    },
    {
      name: 'fold',
      status: 'succeeded',
      metrics: { fold_loss: 0.25 },
      tags: { 'mlflow.parentRunId': model.taskId },
    },
  ]);
  expect((await project.models.get('@champion')).id).toBe(model.id);
});
