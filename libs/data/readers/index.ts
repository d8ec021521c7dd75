import { cifar } from './cifar.ts';
import { edgeArrays } from './edge-arrays.ts';
import { graphDocument } from './graph-document.ts';
import { graphFolder } from './graph-folder.ts';
import { heteroFolder } from './hetero-folder.ts';
import { idxImages } from './idx-images.ts';
import { imageArrays } from './image-arrays.ts';
import { imageFolder } from './image-folder.ts';
import { konect } from './konect.ts';
import { matrixMarket } from './matrix-market.ts';
import { npzArchive } from './npz-archive.ts';
import { ogb } from './ogb.ts';
import { planetoid } from './planetoid.ts';
import type { Reader } from './reader.ts';
import { singleTable, tableParts } from './single-table.ts';
import { snapshotJson } from './snapshot-json.ts';
import { steppedNodes } from './stepped-nodes.ts';
import { textFiles } from './text-files.ts';
import { textFolders } from './text-folders.ts';
import { textTable } from './text-table.ts';
import { timedEvents } from './timed-events.ts';

/** The first that takes a source reads it, so the more particular forms come first. */
export const READERS: readonly Reader[] = [
  idxImages,
  cifar,
  planetoid,
  ogb,
  konect,
  matrixMarket,
  imageFolder,
  imageArrays,
  snapshotJson,
  graphDocument,
  edgeArrays,
  npzArchive,
  textFolders,
  textFiles,
  textTable,
  tableParts,
  heteroFolder,
  steppedNodes,
  timedEvents,
  graphFolder,
  singleTable,
];
