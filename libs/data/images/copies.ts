/** Downloaders often leave each archive beside what it unpacked to. */
export function withoutPackedCopies<File extends { name: string }>(files: readonly File[]): File[] {
  return files.filter((file) => !files.some(({ name }) => `${name}.gz` === file.name));
}
