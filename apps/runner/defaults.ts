/** Apart from the daemon, so that the command's help can show them without loading it. */
export const DEFAULT_QUEUE = 'default';
export const DEFAULT_DATASET_CACHE_GB = 20;
