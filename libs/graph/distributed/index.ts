export * from './gradients.ts';
export * from './metis.ts';
export * from './ownership.ts';
export * from './process-group.ts';
export { Route } from './route.ts';
