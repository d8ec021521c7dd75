/** A delete that is done once more at `repeatAt`, in case it was cut short or raced a write. */
export interface DeletionDoc {
  kind: 'tasks' | 'sweeps';
  project: string;
  ids: string[];
  withModels: boolean;
  repeatAt: Date;
}
