/** How a classifier that learns its own graph reads a heterogeneous one: all of it at once. */
import { HeteroGraph } from '#graph';
import { hgsl } from '#models';
import { arange, noGrad, scope, type Tensor, tensor } from '#tensor';
import { type ClassifierKind, inOneBatch } from '../classifier.ts';
import { prepareHgsl } from '../embedding/index.ts';
import { pause } from '../pause.ts';
import { embeddingsOf } from '../predictions.ts';
import { describeForClassifier, labelledType, requireEmbedded } from './classifiers.ts';
import { TypedInputs } from './inputs.ts';
import { asHetero, graphFor, TypedLayout, typedSizes } from './layout.ts';

export const wholeGraphModels = { hgsl };

export const onWholeGraph: ClassifierKind<TypedLayout> = {
  recipe: 'node-classification',
  models: wholeGraphModels,
  storedParams: ['node_type'],
  Inputs: TypedLayout,
  describe: describeForClassifier,
  labelled: labelledType,
  build({ params: stored, inputs: layout }, outputs, device) {
    const sizes = typedSizes(layout, outputs);
    const network = hgsl.build(stored, sizes).to(device);
    const inputs = new TypedInputs(layout);
    return {
      network,
      inputs,
      calibrate(given, rows, { params, run, borrowed }) {
        const dataset = asHetero(given);
        inputs.calibrate(new HeteroGraph(dataset), rows);
        return prepareHgsl(network, { dataset, sizes, params, run, inputModel: borrowed });
      },
      connect({ dataset }) {
        const graph = graphFor(layout, asHetero(dataset));
        const features = inputs
          .encode(graph)
          .map((table, type) => table.gather(arange(graph.nodeTypes[type]!.rowCount), device));
        const connected = network.connect(graph, features, device);
        return {
          batches: inOneBatch(() => connected.logits(), device),
          async infer(rows, arena, signal) {
            await pause(signal);
            const picked = (): Tensor => connected.logits().to('cpu').indexSelect(0, tensor(rows));
            return arena.run(() => scope(() => noGrad(picked)));
          },
          async embed({ nodeType = layout.target }) {
            requireEmbedded(nodeType, [layout.target]);
            return scope(() =>
              embeddingsOf(
                graph.nodeType(nodeType),
                noGrad(() => connected.embeddings()),
                nodeType,
              ),
            );
          },
        };
      },
    };
  },
};
