/** Apart from the daemon, so that the command can use them without loading it. */
export const DEFAULT_QUEUE = 'default';
export const DEFAULT_DATASET_CACHE_GB = 20;
/** Starts a line of a task's console that whoever follows the task should see. */
export const WARNING = 'Warning: ';
