import { graphFolder } from './graph-folder.ts';
import { heteroFolder } from './hetero-folder.ts';
import { idxImages } from './idx-images.ts';
import { npzArchive } from './npz-archive.ts';
import type { Reader } from './reader.ts';
import { singleTable } from './single-table.ts';
import { snapshotJson } from './snapshot-json.ts';
import { steppedNodes } from './stepped-nodes.ts';
import { timedEvents } from './timed-events.ts';

/** The first that takes a source reads it, so the more particular forms come first. */
export const READERS: readonly Reader[] = [
  idxImages,
  snapshotJson,
  npzArchive,
  heteroFolder,
  steppedNodes,
  timedEvents,
  graphFolder,
  singleTable,
];
