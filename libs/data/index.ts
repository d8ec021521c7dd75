export * from './dataset.ts';
export { labelledAs, linkedAs } from './derived.ts';
export { documentAt, textDataset, trainingDocuments } from './documents.ts';
export { DataError } from './errors.ts';
export { encodeNpy, type NdArray, parseNpy } from './formats/npy.ts';
export { decodeText } from './formats/text.ts';
export { Zip } from './formats/zip.ts';
export { heteroDataset, mainType } from './hetero.ts';
export { rowId } from './ids.ts';
export { describeImages, ImageEntry, imageOf, pixelCount } from './images/shape.ts';
export { READ_OPTIONS, type ReadOptionDescription, type ReadOptions } from './options.ts';
export { readDataset } from './read.ts';
export { randomFractions } from './splits.ts';
export {
  classesIn,
  MANIFEST_FILE,
  openStoredDataset,
  storedFiles,
  withStoredFiles,
  writeStoredDataset,
} from './stored.ts';
export { describeSummary } from './describe.ts';
export { countsOf } from './summary.ts';
export { formatTime, parseTime } from './times.ts';
export * from './partition/index.ts';
export { type Centre, neighborhoodOf } from './views/neighborhood.ts';
export { type Network, networkOf } from './views/network.ts';
export { isOutlineFile, openOutline } from './views/outline.ts';
export { profileOf } from './views/profile.ts';
