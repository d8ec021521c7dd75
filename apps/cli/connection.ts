import { Client, sendSpooled, tokenFor } from '#client';
import { setting } from '#local';
import { CliError } from './errors.ts';
import { note } from './output.ts';
import { onStopRequests } from './signals.ts';
import type { HubAccess } from './stack/hub.ts';
import { joinHub, joinRunner } from './stack/temporary.ts';

export interface Connection {
  /** Its calls end when the user interrupts. */
  client: Client;
  /** For tidying up after that. */
  lastWords(): Client;
  /** Aborts with the name of the signal. */
  interrupted: AbortSignal;
  /** Whether the stack runs only for as long as commands use it. */
  temporary: boolean;
  /** Gives a temporary stack a runner for this queue. Any other stack has its own runners. */
  needRunner(queue: string): Promise<void>;
}

/** Someone who types a command wants to hear soon of a wrong address. */
const FIRST_CONTACT_SECONDS = 2;
const OUTAGE_SECONDS = 60;
const LAST_WORDS_MS = 5000;

/** The hub that RUNYARD_URL names. */
export async function namedHub(): Promise<HubAccess | undefined> {
  const url = setting('RUNYARD_URL');
  if (!url) return undefined;
  const token = await tokenFor(url);
  if (token) return { url, token };
  throw new CliError(
    'usage',
    `RUNYARD_URL is ${JSON.stringify(url)}, but RUNYARD_TOKEN is not set. Set it to that hub's token.`,
  );
}

async function reachHub(
  signal: AbortSignal,
): Promise<HubAccess & { temporary: boolean; leave(): Promise<void> }> {
  const named = await namedHub();
  if (named) {
    await new Client({ ...named, retrySeconds: FIRST_CONTACT_SECONDS, signal }).projects.list({ limit: 1 });
    return { ...named, temporary: false, leave: async () => {} };
  }
  const { info, temporary, leave } = await joinHub(signal);
  return { url: info.url, token: setting('RUNYARD_TOKEN') ?? info.token, temporary, leave };
}

/** What scripts logged during an outage. What cannot be sent now stays for the next client. */
async function sendLeftovers(hub: HubAccess, signal: AbortSignal): Promise<void> {
  const outcome = await sendSpooled({ ...hub, retrySeconds: 0, signal }).catch(() => undefined);
  if (outcome?.sent) note('Sent what was logged while the hub was out of reach.');
  if (outcome?.refusals[0]) note(outcome.refusals[0]);
}

/** Does the work on the named hub, or on this home's, which is started for the purpose if it is not up. */
export async function withHub<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result> {
  const interruption = new AbortController();
  const interrupted = interruption.signal;
  const stopListening = onStopRequests((signal) => interruption.abort(signal));
  const joined: { leave(): Promise<void> }[] = [];
  try {
    const hub = await reachHub(interrupted);
    joined.push(hub);
    interrupted.throwIfAborted();
    const { url, token, temporary } = hub;
    if (!temporary) await sendLeftovers({ url, token }, interrupted);
    return await work({
      client: new Client({ url, token, retrySeconds: OUTAGE_SECONDS, signal: interrupted }),
      lastWords: () => new Client({ url, token, signal: AbortSignal.timeout(LAST_WORDS_MS) }),
      interrupted,
      temporary,
      needRunner: async (queue) => void (temporary && joined.push(await joinRunner(queue, interrupted))),
    });
  } catch (error) {
    throw interrupted.aborted && !(error instanceof CliError)
      ? new CliError('interrupted', 'Interrupted.')
      : error;
  } finally {
    for (const part of joined.toReversed()) await part.leave();
    stopListening();
  }
}
