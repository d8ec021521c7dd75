/** One attempt at a script, from its inputs to its verdict. */
import { readdir, rename, stat } from 'node:fs/promises';
import { join, relative } from 'node:path';
import {
  type AttemptResult,
  type Claim,
  hasErrorCode,
  measure,
  type ProjectClient,
  type Script,
  sendSpooled,
} from '#client';
import { hasCode } from '#local';
import { LIMITS, MetricValue, quote } from '#protocol';
import type { TaskConsole } from '../console.ts';
import { WARNING } from '../defaults.ts';
import { type Execution, failed, messageOf, verdictOf } from '../execution.ts';
import { meetWorkers, torchVariables } from '../group/meeting.ts';
import { commandLine } from './command.ts';
import { givenParams, type Places, scriptEnvironment } from './environment.ts';
import { runProcess } from './process.ts';
import { PrintedResults, readResults } from './results.ts';
import { inWorkspace, outputPrefix } from './workspace.ts';

/** How argparse and most programs refuse their arguments, which another try would not change. */
const USAGE_ERROR = 2;

async function sendLeftovers({ claim, context, output, over }: Execution, folder: string): Promise<void> {
  // The Python client's journal, if the script was killed before it could close it.
  for (const name of (await readdir(folder).catch(() => [])).filter((each) => each.endsWith('.open'))) {
    await rename(join(folder, name), join(folder, name.replace(/open$/, 'json')));
  }
  const { refusals } = await sendSpooled({
    url: context.url,
    token: claim.token,
    folder,
    retrySeconds: Infinity,
    signal: over,
  });
  for (const refusal of refusals) output.print('system', WARNING + refusal);
}

/** Stores every file that it can, and says why if that is not all. */
async function storeOutputs(
  project: ProjectClient,
  claim: Claim,
  folder: string,
): Promise<string | undefined> {
  const entries = await readdir(folder, { recursive: true, withFileTypes: true }).catch(() => []);
  const paths: string[] = [];
  for (const path of entries.map(({ parentPath, name }) => join(parentPath, name)).sort()) {
    if ((await stat(path).catch(() => undefined))?.isFile()) paths.push(path);
  }
  let problem =
    paths.length > LIMITS.files
      ? `it has ${paths.length} files, and the limit is ${LIMITS.files}. Pack them into an archive.`
      : undefined;
  for (const path of paths.slice(0, LIMITS.files)) {
    const name = outputPrefix(claim) + relative(folder, path);
    // An earlier attempt's file, left as it was given, must not replace one that the script stored through a client.
    const given = claim.task.files.find((file) => file.name === name);
    if (given && given.sha256 === (await measure({ path })).sha256) continue;
    try {
      await project.attempt(claim.task.id).saveFile(name, { path });
    } catch (error) {
      if (!hasErrorCode(error, 'invalid-request', 'too-large')) throw error;
      problem ??= error.message;
    }
  }
  return problem && `Not all of RUNYARD_OUTPUTS was stored: ${problem}`;
}

async function storeResults(
  project: ProjectClient,
  { claim: { task }, output }: { claim: Claim; output: TaskConsole },
  written: Record<string, unknown>,
  printed: PrintedResults,
): Promise<void> {
  const known = await project.tasks.get(task.id);
  // A variable that merely shares its name must not replace what the script told a client.
  const isLogged = (key: string): boolean => Object.hasOwn(known.metrics, key);
  const isSettled = (key: string): boolean =>
    Object.hasOwn(known.results, key) ||
    (key === task.objective?.metric && !task.script?.results.includes(key) && isLogged(key));
  // A printed number is rounded, so it stands in only for one that arrived in no other way.
  const read = [...printed.values].filter(
    ([key]) => !Object.hasOwn(written, key) && !isSettled(key) && !isLogged(key),
  );
  for (const [key, value] of read) output.print('system', `Read ${key} = ${value} from the output.`);
  const results = Object.fromEntries([
    ...read,
    ...Object.entries(written).filter(([key]) => !isSettled(key)),
  ]);
  const score = task.objective ? results[task.objective.metric] : undefined;
  if (score !== undefined && !MetricValue.safeParse(score).success) {
    const fact = `The result ${task.objective?.metric} is ${quote(score)}, so it cannot be ranked.`;
    output.print('system', `${WARNING}${fact} Report a number.`);
  }
  if (Object.keys(results).length > 0)
    await project.attempt(task.id).addResults(results, { onSuccess: true });
}

async function runIn(places: Places, script: Script, execution: Execution): Promise<AttemptResult> {
  const { claim, context, output, over, connect } = execution;
  const { task } = claim;
  const host = context.scripts!;
  const group = await meetWorkers(execution);
  const env = {
    ...scriptEnvironment(claim, { ...context, host }, places),
    ...(group && torchVariables(group)),
  };
  const keys = [...new Set([...script.results, ...(task.objective ? [task.objective.metric] : [])])];
  const words = commandLine({ ...script, results: keys }, givenParams(task), {
    ...places,
    env,
    python: host.python,
  });
  const printed = new PrintedResults(keys);
  output.onLine = (line): void => printed.read(line);

  const exit = await runProcess(
    { words, folder: places.folder, env, slot: context.slot, limits: script.limits },
    execution,
  );
  if (hasCode(exit.error, 'ENOENT') || hasCode(exit.error, 'EACCES')) {
    const fix = 'Install it on the runner, or name an executable file of the folder, as in ./train.';
    return failed(
      `Runner ${context.runnerName} has no program ${JSON.stringify(words[0])} that it can run. ${fix}`,
      true,
    );
  }
  const result = exit.excess ? failed(exit.excess, false) : verdictOf(exit, execution, exit.stopped);

  const project = connect(over);
  try {
    await sendLeftovers(execution, places.spool);
    const problem = await storeOutputs(project, claim, places.outputs);
    if (problem) output.print('system', WARNING + problem);
    if (result.outcome !== 'succeeded') {
      return result.outcome === 'failed' && exit.code === USAGE_ERROR ? failed(result.reason, false) : result;
    }
    if (claim.rank > 0) return result;
    const written = await readResults(places.results, script.results.length > 0 ? keys : []);
    await storeResults(project, execution, written, printed);
    return result;
  } catch (error) {
    if (result.outcome !== 'succeeded') return result;
    const isOwnFault = hasErrorCode(error, 'invalid-spec', 'invalid-request', 'too-large');
    return failed(
      `The script ended well, but its results could not be kept. ${messageOf(error)}`,
      !isOwnFault,
    );
  }
}

export async function runScript(script: Script, execution: Execution): Promise<AttemptResult> {
  const { claim, context, stop, connect } = execution;
  const sources = { project: connect(stop), cache: context.cache, signal: stop };
  try {
    return await inWorkspace(claim, sources, (places) => runIn(places, script, execution));
  } catch (error) {
    if (!hasErrorCode(error, 'invalid-spec')) throw error;
    return failed(error.message, false);
  }
}
