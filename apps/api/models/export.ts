import { RunyardError, type ModelExport, type ModelRecord } from '#protocol';
import type { Store } from '#store';
import { pythonModule } from './python-module.ts';
import { encodeHeader, openTensors } from './safetensors.ts';
import { renamed, twinOf } from './twins.ts';

export function describeExport(model: ModelRecord): ModelExport {
  const { id: modelId, recipe, architecture } = model;
  const twin = twinOf(model);
  if (twin) {
    const note = `model.py's load() gives a ${twin.conv ? 'PyG' : 'PyTorch'} module with the same outputs.`;
    return { modelId, framework: twin.conv ? 'pyg' : 'pytorch', python: pythonModule(modelId, twin), note };
  }
  const note = recipe
    ? `No PyG or PyTorch module loads these weights of ${String(architecture.model)}: they are as stored, under ` +
      "Runyard's names. To use it, run `runyard predict`."
    : 'Your own program saved this model, so its weights and files are as it saved them. Load them with its code.';
  return { modelId, framework: null, python: null, note };
}

export async function exportWeights(
  store: Store,
  model: ModelRecord,
): Promise<{ size: number; chunks: AsyncIterable<Buffer> }> {
  const { id, project, weights } = model;
  if (!weights) throw new RunyardError('not-found', `Model ${id} has no weights. Download its files.`);
  const twin = twinOf(model);
  if (!twin) return { size: weights.size, chunks: (await store.blobs.open(project, weights.sha256)).read() };

  const { entries, dataBytes } = await openTensors(store, project, weights);
  const header = encodeHeader(renamed(twin, entries), { format: 'pt', runyard_model: id });
  const { read } = await store.blobs.open(project, weights.sha256);
  async function* chunks(skipped: number): AsyncGenerator<Buffer> {
    yield header;
    // The whole blob is read, since only then is its hash checked.
    for await (const chunk of read()) {
      if (skipped < chunk.length) yield chunk.subarray(skipped);
      skipped = Math.max(0, skipped - chunk.length);
    }
  }
  return { size: header.length + dataBytes, chunks: chunks(weights.size - dataBytes) };
}
