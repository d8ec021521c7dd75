/** Runyard's side of each comparison, built from the parts that the recipes use. */
import { manualSeed, setThreads } from '#tensor';
import { serveLaps } from '../contender.ts';
import type { Job } from '../jobs.ts';
import { graphsageEpoch, sampling } from './graphs.ts';
import { streamSampling, tgnEpoch } from './streams.ts';

const job = JSON.parse(process.argv.at(-1)!) as Job;
setThreads(job.threads);
manualSeed(0);
if (job.kind === 'stream-sampling') await serveLaps(streamSampling(job));
else if (job.kind === 'tgn-epoch') await serveLaps(await tgnEpoch(job));
else await serveLaps(await (job.kind === 'sampling' ? sampling : graphsageEpoch)(job));
