import { z } from 'zod';
import type { EventDataset } from '../dataset.ts';
import type { StoredFolder } from './folder.ts';
import { Classes, count, openEdges, openRows, RowsEntry, writeEdges, writeRows } from './parts.ts';
import type { StoredWriter } from './writer.ts';

export const EventsEntry = RowsEntry.extend({
  kind: z.literal('events'),
  edges: count,
  dated: z.boolean(),
  firstItem: count.optional(),
  eventFeatures: count.optional(),
  eventLabels: z.object({ classes: Classes, count }).optional(),
});
type EventsEntry = z.infer<typeof EventsEntry>;

export function writeEvents(out: StoredWriter, dataset: EventDataset): EventsEntry {
  const { kind, times, dated, firstItem, eventFeatures, eventLabels } = dataset;
  out.array('times', times);
  if (eventFeatures) out.matrix('event_features', eventFeatures, times.length);
  if (eventLabels) {
    out.array('label_events', eventLabels.events);
    out.array('label_nodes', eventLabels.nodes);
    out.array('label_values', eventLabels.values);
  }
  return {
    kind,
    ...writeEdges(out, [dataset]),
    dated,
    firstItem,
    eventFeatures: eventFeatures?.width,
    eventLabels: eventLabels && { classes: [...eventLabels.classes], count: eventLabels.values.length },
    ...writeRows(out, dataset),
  };
}

export async function openEvents(stored: StoredFolder, entry: EventsEntry): Promise<EventDataset> {
  const { kind, edges, dated, firstItem, eventFeatures: width, eventLabels: labels } = entry;
  return {
    kind,
    ...(await openRows(stored, entry)),
    ...(await openEdges(stored, entry)),
    times: await stored.array('times', Float64Array, [edges]),
    dated,
    ...(firstItem !== undefined && { firstItem }),
    ...(width !== undefined && {
      eventFeatures: {
        layout: 'dense',
        width,
        values: await stored.array('event_features', Float32Array, [edges, width]),
        scale: 1,
      },
    }),
    ...(labels && {
      eventLabels: {
        classes: labels.classes,
        events: await stored.array('label_events', Int32Array, [labels.count]),
        nodes: await stored.array('label_nodes', Int32Array, [labels.count]),
        values: await stored.array('label_values', Int32Array, [labels.count]),
      },
    }),
  };
}
