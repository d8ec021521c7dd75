/** Turns the strings "NaN", "Infinity" and "-Infinity" back into numbers, only where a metric belongs. */
import type { LiveEvent, LogRecord, MetricPoint, Metrics, ModelRecord, TaskRecord } from '#protocol';

function mapValues<Value>(
  record: Record<string, Value>,
  map: (value: Value) => Value,
): Record<string, Value> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, map(value)]));
}

function decodeMetrics(metrics: Metrics): Metrics {
  return mapValues(metrics, Number);
}

export function decodePoint(point: MetricPoint): MetricPoint {
  return { ...point, value: Number(point.value) };
}

export function decodeModel(model: ModelRecord): ModelRecord {
  return { ...model, metrics: decodeMetrics(model.metrics) };
}

export function decodeTask(task: TaskRecord): TaskRecord {
  const summaries = mapValues(task.summaries, (summary) => ({
    ...summary,
    last: Number(summary.last),
    min: Number(summary.min),
    max: Number(summary.max),
  }));
  return { ...task, metrics: decodeMetrics(task.metrics), summaries };
}

export function decodeLog(log: LogRecord): LogRecord {
  const isNumber = (value: unknown): boolean => typeof value === 'string' && /^(NaN|-?Infinity)$/.test(value);
  return { ...log, values: mapValues(log.values, (value) => (isNumber(value) ? Number(value) : value)) };
}

export function decodeEvent(event: LiveEvent): LiveEvent {
  if (event.type === 'metrics') return { ...event, points: event.points.map(decodePoint) };
  if (event.type === 'status') return { ...event, metrics: decodeMetrics(event.metrics) };
  return event;
}
