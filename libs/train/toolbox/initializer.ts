import { initializers, manualSeed, type Module, reinitialize } from '#tensor';
import { choose } from '../params.ts';
import { deriveSeed } from '../seeds.ts';
import type { InitializerParams } from './keys.ts';

/** Without `initializer`, the network keeps the weights that it has. */
export function initialize(network: Module, params: InitializerParams & { seed: number }): void {
  if (!params.initializer) return;
  const draw = choose<typeof initializers.normal>('initializer', params.initializer, initializers);
  const options = {
    value: params.initializer_value ?? undefined,
    scale: params.initializer_scale ?? undefined,
  };
  manualSeed(deriveSeed(params.seed, 'initializer'));
  reinitialize(
    network,
    (shape, fans) => draw(shape, { ...fans, ...options }),
    ({ shape }) => params.initializer !== 'bilinear' || shape.length === 4,
  );
}

/** The keys that the chosen initializer does not read. */
export function idleInitializerKeys({ initializer }: InitializerParams): (keyof InitializerParams)[] {
  if (initializer === 'constant') return ['initializer_scale'];
  if (/^(truncated_)?(uniform|normal)$/.test(initializer ?? '')) return [];
  return /_(uniform|normal)$/.test(initializer ?? '')
    ? ['initializer_value']
    : ['initializer_value', 'initializer_scale'];
}
