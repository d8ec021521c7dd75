/** What the folders above each image say of its class and its part of the split. */
import { type Part, partNamed } from '../splits.ts';

export interface Placed<File> {
  file: File;
  /** Empty if the image has no class. */
  label: string;
  part?: Part;
}

interface Nested<File> {
  file: File;
  folders: string[];
}

/** `train`, and also `seg_train` or `Training Set`. */
const partOf = (folder = ''): Part | undefined =>
  folder
    .split(/[^\p{L}]+/u)
    .map(partNamed)
    .find(Boolean);

const topFolders = (images: readonly Nested<unknown>[]): Set<string | undefined> =>
  new Set(images.map(({ folders }) => folders[0]));

const inward = <File>({ file, folders }: Nested<File>): Nested<File> => ({ file, folders: folders.slice(1) });

/** Looks through folders that hold all the images, as long as other folders lie within. */
function unwrapped<File>(images: Nested<File>[]): Nested<File>[] {
  const isWrapped = topFolders(images).size === 1 && images.every(({ folders }) => folders.length > 1);
  return isWrapped ? unwrapped(images.map(inward)) : images;
}

function byPart<File>(images: Nested<File>[]): Placed<File>[] {
  const placed = [...topFolders(images)].flatMap((folder) => {
    const part = partOf(folder);
    if (!part) return [];
    const inside = images.filter(({ folders }) => folders[0] === folder);
    return unwrapped(inside.map(inward)).map(({ file, folders }) => ({
      file,
      part,
      label: folders[0] ?? '',
    }));
  });
  // A lone folder such as test/images is not a class.
  const labelsIn = (part: Part): Set<string> =>
    new Set(placed.filter((image) => image.part === part).map(({ label }) => label));
  const trained = labelsIn('train');
  const unlabelled = (['val', 'test'] as const).filter((part) => {
    const [label = '', ...others] = labelsIn(part);
    return trained.size > 0 && others.length === 0 && !trained.has(label);
  });
  return placed.map((image) =>
    unlabelled.some((part) => part === image.part) ? { ...image, label: '' } : image,
  );
}

/** A folder named train may also be a class, beside car and bus. Then it holds no folders, or they do too. */
function trainHoldsClasses(images: readonly Nested<unknown>[]): boolean {
  const deep = [...topFolders(images.filter(({ folders }) => folders.length > 1))];
  if (!deep.some((folder) => partOf(folder) === 'train')) return false;
  return deep.length <= 2 || [...topFolders(images)].filter(partOf).length > 1;
}

/** Leaves out the images that lie beside the folders of classes or parts. */
export function placeImages<File extends { path: string }>(files: readonly File[]): Placed<File>[] {
  const all = files.map((file) => ({ file, folders: file.path.split('/').slice(0, -1) }));
  const nested = all.filter(({ folders }) => folders.length > 0);
  const asUnlabelled = (): Placed<File>[] => files.map((file) => ({ file, label: '' }));
  if (nested.length === 0) return asUnlabelled();
  const images = unwrapped(nested);
  const tops = [...topFolders(images)];
  if (tops.length === 1) return asUnlabelled();
  if (images.every(({ folders }) => partNamed(folders[1] ?? '')) && !tops.every(partOf))
    return images.map(({ file, folders }) => ({ file, label: folders[0]!, part: partNamed(folders[1]!) }));
  if (tops.every(partOf) || trainHoldsClasses(images)) return byPart(images);
  return images.map(({ file, folders }) => ({ file, label: folders[0]! }));
}
