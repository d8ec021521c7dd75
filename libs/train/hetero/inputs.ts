import type { FeatureTable, HeteroGraph } from '#graph';
import { Module } from '#tensor';
import { InputEncoder } from '../features.ts';
import { allRows } from '../rows.ts';
import type { TypedLayout } from './layout.ts';

/** An `InputEncoder` for each node type of a layout. It stays on the CPU. */
export class TypedInputs extends Module {
  private readonly encoders: InputEncoder[];

  constructor(readonly layout: TypedLayout) {
    super();
    this.encoders = layout.nodeTypes.map(({ inputs }) => new InputEncoder(inputs));
  }

  /** Learns column statistics from all of a type's nodes, or for the target type from `trainingRows` if given. */
  calibrate(graph: HeteroGraph, trainingRows?: Int32Array): void {
    for (const [index, { name }] of this.layout.nodeTypes.entries()) {
      const type = graph.nodeType(name);
      this.encoders[index]!.calibrate(
        type,
        name === this.layout.target && trainingRows ? trainingRows : allRows(type),
      );
    }
  }

  encode(graph: HeteroGraph): FeatureTable[] {
    return this.layout.nodeTypes.map(({ name }, index) => this.encoders[index]!.encode(graph.nodeType(name)));
  }
}
