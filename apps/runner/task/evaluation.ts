import { evaluate } from '#train';
import { requireInputModel, type TaskContext, toPoints } from './context.ts';

export async function runEvaluation(context: TaskContext): Promise<void> {
  const { claim, dataset, device, signal, uploader } = context;
  const { model, params } = await requireInputModel(context);
  const { split } = claim.task.params as { split?: number | 'all' };
  const part = claim.task.kind === 'validate' ? 'val' : 'test';
  const metrics = await evaluate({ ...model, dataset, device, signal, part, params, split });
  uploader.addPoints(toPoints(metrics, 0));
  for (const [key, value] of Object.entries(metrics))
    process.stdout.write(`${key} ${Number(value.toPrecision(4))}\n`);
}
