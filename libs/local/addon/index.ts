export { addonPath } from './location.ts';
