import { type AttemptResult, type Claim, Client, hasErrorCode, type ProjectClient } from '#client';
import { hasCode } from '#local';
import { TaskConsole } from './console.ts';
import { WARNING } from './defaults.ts';
import { fullDisk } from './disk.ts';
import { type AttemptContext, type Execution, failed, messageOf, RELEASED, verdictOf } from './execution.ts';
import { meetWorkers } from './group/meeting.ts';
import { filesToFetch } from './group/part.ts';
import { CANCELLED, holdLease } from './lease.ts';
import { reportUse } from './resources.ts';
import { inScratch } from './scratch.ts';
import { Family } from './script/family.ts';
import { runScript } from './script/run.ts';
import { STOP_GRACE_SECONDS } from './task-process.ts';

/** Beyond a task's time to stop, the time to send what it left and to tell the hub. */
const LAST_WRITES_SECONDS = { builtIn: 5, script: 45 };

const ENDINGS = {
  succeeded: 'succeeded.',
  released: 'is back in its queue.',
  halted: 'was stopped, because another worker had ended.',
};

async function runBuiltIn(execution: Execution, scratchFolder?: string): Promise<AttemptResult> {
  const { claim, context, output, stop, connect } = execution;
  const { url, slot, cache } = context;
  if (!claim.dataset) {
    return failed("The task's dataset has been deleted. Store it again and submit a new task.", false);
  }
  const dataset = await cache.open(filesToFetch(claim), connect(stop), stop);
  try {
    const group = await meetWorkers(execution);
    stop.throwIfAborted();
    const task = context.takeProcess();
    stop.addEventListener('abort', () => void task.stop());
    const job = {
      url,
      claim,
      device: slot.gpu ? 'cuda:0' : 'cpu',
      datasetFolder: dataset.folder,
      scratchFolder,
      group,
    };
    task.start(job, {
      capture: (stream, pipe) => output.capture(stream, pipe),
      warn(warning) {
        context.log(warning);
        output.print('system', WARNING + warning);
      },
    });
    if (task.pid !== undefined) reportUse(new Family(task.pid), execution, task.ended);
    return verdictOf(await task.ended, execution);
  } finally {
    dataset.release();
  }
}

async function execute(execution: Execution): Promise<AttemptResult> {
  const { id, kind, script } = execution.claim.task;
  try {
    if (kind === 'partition')
      return await inScratch(id, execution.stop, (folder) => runBuiltIn(execution, folder));
    return await (script ? runScript(script, execution) : runBuiltIn(execution));
  } catch (error) {
    if (execution.stop.aborted) return RELEASED;
    if (hasCode(error, 'ENOSPC') || hasCode(error, 'EDQUOT'))
      return failed(fullDisk(execution.context.runnerName), true);
    return failed(`The runner could not prepare it: ${messageOf(error)}`, true);
  }
}

/** Sees a claimed task to its end, and never rejects. When it resolves, the task has no process left. */
export async function runAttempt(claim: Claim, context: AttemptContext): Promise<void> {
  const { url, token, slot, handBack } = context;
  const { name, id, workers } = claim.task;
  const worker = workers > 1 ? `, worker ${claim.rank} of ${workers},` : '';
  const log = (what: string): void => context.log(`Task ${name} (${id})${worker} ${what}`);
  const stop = new AbortController();
  const over = new AbortController();
  const hub = new Client({ url, token, retrySeconds: Infinity, signal: over.signal });

  const connect = (signal: AbortSignal): ProjectClient =>
    new Client({ url, token: claim.token, retrySeconds: Infinity, signal }).project(claim.task.project);

  const { script } = claim.task;
  const leaveSeconds = script
    ? script.limits.graceSeconds + LAST_WRITES_SECONDS.script
    : STOP_GRACE_SECONDS + LAST_WRITES_SECONDS.builtIn;
  let leaveTimer: NodeJS.Timeout | undefined;
  const leave = (): void => {
    stop.abort();
    leaveTimer ??= setTimeout(
      () => over.abort(new Error('The API did not answer in time.')),
      leaveSeconds * 1000,
    );
  };
  if (handBack.aborted) leave();
  else handBack.addEventListener('abort', leave);

  const renewals = new AbortController();
  let isHalted = false;
  const halt = (): void => {
    isHalted ||= !stop.signal.aborted;
    leave();
  };
  const onWarning = (warning: string): void => log(`waits to store its output: ${warning}`);
  const leaseEnd = holdLease(hub, claim, renewals.signal, { onHalt: halt, onWarning }).then((cause) => {
    // The hub still takes a cancelled script's last output and checkpoint.
    if (cause === CANCELLED && script) leave();
    else if (cause) for (const controller of [stop, over]) controller.abort();
    return cause;
  });

  const noteLostOutput = (error: unknown): void => {
    const expected = over.signal.aborted || hasErrorCode(error, 'lease-lost', 'unauthorized');
    if (!expected) log(`lost some of its output: ${messageOf(error)}`);
  };
  const prefix = claim.rank > 0 ? `[worker ${claim.rank}] ` : '';
  const output = new TaskConsole(connect(over.signal).attempt(id), noteLostOutput, prefix);
  const resuming = claim.checkpoint ? `, from the checkpoint of step ${claim.checkpoint.step}` : '';
  const where = `${slot.device} (${slot.description})${resuming}`;
  log(`starts on ${where}.`);
  output.print('system', `Attempt ${claim.attempt}${worker} runs on ${context.runnerName}, ${where}.`);

  const verdict = await execute({ claim, context, output, stop: stop.signal, over: over.signal, connect });
  const result: AttemptResult = isHalted && verdict === RELEASED ? { outcome: 'halted' } : verdict;
  await output.flush();

  // Renewals stop first, or one that crosses the result would take the finished attempt for a lost one.
  renewals.abort();
  const cause = await leaseEnd;
  try {
    if (cause) return log(`was stopped: ${cause}.`);
    const patient = new Client({ url, token, retrySeconds: 2 * claim.leaseSeconds, signal: over.signal });
    const { missingResults } = await patient.runners.finish(claim, result);
    if (missingResults.length > 0) log(`did not report ${missingResults.join(', ')}.`);
    if (result.outcome === 'failed') log(`failed: ${result.reason}`);
    else log(ENDINGS[result.outcome]);
  } catch (error) {
    // A trial that is pruned ends itself, often before a renewal brings the news.
    const renewal =
      hasErrorCode(error, 'lease-lost') &&
      (await hub.runners.renew(claim, AbortSignal.timeout(2000)).catch(() => undefined));
    if (renewal && renewal.state === 'cancelled') return log(`was stopped: ${CANCELLED}.`);
    log(`ended, and its result does not count: ${messageOf(error)}`);
  } finally {
    clearTimeout(leaveTimer);
    handBack.removeEventListener('abort', leave);
  }
}
