/** Input beyond these is refused. They keep every stored document far below MongoDB's 16 MB. */
export const LIMITS = {
  bodyBytes: 8 * 1024 * 1024,
  jsonDepth: 32,
  specChars: 1_000_000,
  keyChars: 250,
  tags: 100,
  tagChars: 2000,
  params: 500,
  /** Of parameters, an architecture or a dataset's summary, written as JSON. */
  documentChars: 256_000,
  files: 1000,
  metricKeys: 1000,
  pointsPerBatch: 4000,
  linesPerBatch: 5000,
  logCharsPerBatch: 1_000_000,
  lineChars: 64_000,
  reasonChars: 4000,
  trials: 10_000,
  predictIds: 100_000,
  priority: 1000,
  pageSize: 1000,
  seriesPageSize: 10_000,
} as const;
