import { z } from 'zod';

/** The name of the model's file that holds it. */
export const REPORT_FILE = 'report.json';

/** How a model's answers on the test part compare with the truth. */
export const ModelReport = z.object({
  confusion: z.object({ classes: z.array(z.string()), counts: z.array(z.array(z.int())) }).optional(),
  precisionRecall: z
    .object({
      recall: z.array(z.number()),
      precision: z.array(z.number()),
      positiveShare: z.number(),
      /** Absent for links. */
      positiveClass: z.string().optional(),
    })
    .optional(),
});
export type ModelReport = z.infer<typeof ModelReport>;
