export { toDistribution, type Distribution } from './distribution.ts';
export { importanceOf } from './importance.ts';
export { fittedTo, prunerOf } from './pruners.ts';
export { algorithmOf } from './registry.ts';
export { expectedTrials, nextTrials, paramsOf, roomFor, toScore } from './schedule.ts';
export type { Design, NewTrial, Trial } from './schedule.ts';
export { sizeOfSpace, toSpace, type Parameter, type SearchSpace } from './space.ts';
