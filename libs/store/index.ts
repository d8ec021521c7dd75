export { explainFailure } from './failures.ts';
export { hashToken, type LiveAttempt } from './fence.ts';
export * from './mlflow/index.ts';
export type { Observer } from './observer.ts';
export { reaches, type Reach } from './reach.ts';
export type { NewPredictionJob } from './serving.ts';
export { openStore, type Store } from './store.ts';
export type { NewSweep } from './sweeps.ts';
export type { NewTask } from './tasks.ts';
