import { addon, type Handle, type Tensor } from '#tensor';

declare const kind: unique symbol;
export type NativeGroup = { readonly [kind]: 'process group' };

interface NativeGroupOptions {
  rank: number;
  size: number;
  host: string;
  port: number;
  networkInterface: string;
  timeoutMs: number;
}

/** What native/binding/process_group.cpp exports. */
interface DistributedAddon {
  joinGroup(options: NativeGroupOptions): NativeGroup;
  leaveGroup(group: NativeGroup): void;
  sumOverGroup(group: NativeGroup, values: Tensor): void;
  broadcastToGroup(group: NativeGroup, values: Tensor): void;
  exchangeRows(group: NativeGroup, rows: Tensor, send: readonly number[], receive: readonly number[]): Handle;
  metisOwners(
    libraries: readonly string[],
    sources: Int32Array,
    targets: Int32Array,
    loads: Int32Array,
    parts: number,
  ): Handle;
}

export function distributedAddon(): DistributedAddon {
  return addon() as unknown as DistributedAddon;
}
