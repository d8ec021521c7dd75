/** Starts the makers and reports their death, which a main thread that sleeps until the next batch would never hear of. */
import { Worker, workerData } from 'node:worker_threads';
import { type MakerData, ring, type SupervisorData } from './messages.ts';

const { job, ports, bell, alarm } = workerData as SupervisorData;

function report(reason: string): void {
  alarm.postMessage(reason);
  ring(bell);
}

const entry = `import(${JSON.stringify(new URL('maker-thread.js', import.meta.url))})`;
for (const port of ports) {
  new Worker(entry, { eval: true, workerData: { job, port, bell } satisfies MakerData, transferList: [port] })
    .on('error', (error) => report(String(error)))
    .on('exit', (code) => report(`it exited with code ${code}`));
}
