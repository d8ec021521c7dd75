/** The projects that a token is limited to. Null for one that reaches all. */
export type Reach = readonly string[] | null;

export function reaches(reach: Reach, project: string): boolean {
  return !reach || reach.includes(project);
}

/** A filter for the documents whose `field` names a project within reach. */
export function within(reach: Reach, field = 'project'): Record<string, { $in: readonly string[] }> {
  return reach ? { [field]: { $in: reach } } : {};
}
