/** Writes the Python module that loads an exported model. */
import type { Exportable } from './twins.ts';

const SCALING = {
  none: [],
  standard: ['x = (x - self.mean) / self.deviation'],
  row_l1: ['norm = x.norm(p=1, dim=1, keepdim=True)', 'x = x / norm.masked_fill(norm == 0, 1)'],
  row_l2: ['norm = x.norm(p=2, dim=1, keepdim=True)', 'x = x / norm.masked_fill(norm == 0, 1)'],
};

const indented = (lines: readonly string[]): string[] => lines.map((line) => line && `    ${line}`);

function layersOf({ conv, inputs, classes, params }: Exportable): string[] {
  const { hidden, layers, heads } = params;
  return Array.from({ length: layers }, (_, index) => {
    const width = index === 0 ? inputs.width : hidden;
    const layer = conv ?? 'torch.nn.Linear';
    if (index === layers - 1) return `${layer}(${width}, ${classes.length}),`;
    return heads
      ? `${layer}(${width}, ${hidden / heads}, heads=${heads}),`
      : `${layer}(${width}, ${hidden}),`;
  });
}

function constructorOf(model: Exportable): string[] {
  const { width, scaling } = model.inputs;
  const buffers = scaling === 'standard' ? ['mean', 'deviation'] : [];
  return [
    'def __init__(self):',
    ...indented([
      'super().__init__()',
      ...buffers.map((name) => `self.register_buffer("${name}", torch.empty(${width}))`),
      `self.${model.list} = torch.nn.ModuleList([`,
      ...indented(layersOf(model)),
      '])',
    ]),
  ];
}

function forwardOf({ conv, list, activation, inputs, params }: Exportable): string[] {
  const edges = conv ? ', edge_index' : '';
  const row = conv ? 'node' : 'example';
  const meaning = inputs.one_hot_of
    ? `x is torch.eye(${inputs.width}): the dataset had no features, so each ${row} is known by its position.`
    : `x has a row of ${inputs.width} unscaled features for each ${row}.${inputs.scale ? ' Give pixels from 0 to 255.' : ''}`;
  return [
    `def forward(self, x${edges}):`,
    ...indented([
      '"""Gives logits in the order of CLASSES."""',
      `# ${meaning}`,
      `x = x.float().flatten(1)${inputs.scale ? ` * ${inputs.scale}` : ''}`,
      ...SCALING[inputs.scaling],
      ...(conv && params.undirected ? ['edge_index = to_undirected(edge_index, num_nodes=len(x))'] : []),
      `for layer in self.${list}[:-1]:`,
      `    x = torch.nn.functional.${activation}(layer(x${edges}))`,
      `return self.${list}[-1](x${edges})`,
    ]),
  ];
}

/** The classes are the only text of a user's in it, and a JSON string is a Python string. */
export function pythonModule(modelId: string, model: Exportable): string {
  const { conv, params, classes } = model;
  return [
    `"""Runyard's model ${modelId} (${model.model}), for ${conv ? 'PyTorch Geometric' : 'PyTorch'}."""`,
    'from pathlib import Path',
    '',
    'import torch',
    'from safetensors.torch import load_file',
    ...(conv ? [`from torch_geometric.nn import ${conv}`] : []),
    ...(conv && params.undirected ? ['from torch_geometric.utils import to_undirected'] : []),
    '',
    `CLASSES = [${classes.map((name) => JSON.stringify(name)).join(', ')}]`,
    '',
    '',
    'class Net(torch.nn.Module):',
    ...indented([...constructorOf(model), '', ...forwardOf(model)]),
    '',
    '',
    'def load(path=Path(__file__).with_name("model.safetensors")):',
    ...indented(['net = Net()', 'net.load_state_dict(load_file(path), strict=True)', 'return net.eval()']),
    '',
  ].join('\n');
}
