import { it } from 'vitest';
import { Block, FeatureTable, Graph } from '#graph';
import { graphModels } from '#models';
import { Arena, randn, tensor } from '#tensor';
import { expectClose } from '../../test/oracle/fixtures.ts';
import { inferLayerwise } from './index.ts';
import { communities } from './testing/index.ts';

it.each(Object.entries(graphModels))(
  '%s gives layer by layer what it gives on the whole graph',
  async (_name, model) => {
    const graph = new Graph({ ...communities(60), nodeCount: 60 });
    const network = model.build({ layers: 3 }, { inputs: 5, outputs: 4 }).eval();
    const [x, whole, nodes] = [randn([60, 5]), Block.whole(graph), Int32Array.of(59, 2, 2, 17)];
    const options = { nodes, batchSize: 7, device: 'cpu', arena: new Arena() };
    expectClose(
      await inferLayerwise(network, graph, new FeatureTable(x), options),
      network.forward([whole, whole, whole], x).indexSelect(0, tensor(nodes)),
      1e-5,
    );
  },
);
