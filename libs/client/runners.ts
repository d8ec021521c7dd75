import { randomUUID } from 'node:crypto';
import type {
  Arrival,
  AttemptResult,
  Claim,
  ClaimReply,
  ClaimRequest,
  Heartbeat,
  ListQuery,
  Meeting,
  NewRunner,
  Page,
  Registration,
  Renewal,
  RunnerRecord,
  TaskRecord,
  Waiting,
} from '#protocol';
import { LIMITS } from '#protocol/wire';
import { listParameters } from './collection.ts';
import { decodeModel, decodeTask } from './decode.ts';
import { route, type Http } from './http.ts';

type Lease = Pick<Claim, 'token'> & { task: Pick<TaskRecord, 'project' | 'id'> };

/** The calls of a runner's daemon. An attempt's token cannot make them, so a task cannot finish itself. */
export class Runners {
  readonly #http: Http;

  constructor(http: Http) {
    this.#http = http;
  }

  list(query: ListQuery = {}): Promise<Page<RunnerRecord>> {
    return this.#http.json({ method: 'GET', path: '/runners', query: listParameters(query) });
  }

  /** The runner finishes what it runs, and is given nothing new until it is resumed. */
  async drain(id: string): Promise<RunnerRecord> {
    return this.#http.json({ method: 'POST', path: route('runners', id, 'drain') });
  }

  async resume(id: string): Promise<RunnerRecord> {
    return this.#http.json({ method: 'POST', path: route('runners', id, 'resume') });
  }

  /** Why no runner has started the task yet. */
  async waiting({ project, id }: Lease['task']): Promise<Waiting> {
    return this.#http.json({ method: 'GET', path: route('projects', project, 'tasks', id, 'waiting') });
  }

  /** The runner makes up its own id, such as a UUID, and may register under it again. */
  async register(id: string, runner: NewRunner): Promise<Registration> {
    return this.#http.json({ method: 'PUT', path: route('runners', id), json: runner });
  }

  /** Throws `not-found` if the hub has forgotten the runner: register again. So does `claim`. */
  async heartbeat(id: string, heartbeat: Heartbeat = {}): Promise<void> {
    return this.#http.json({ method: 'POST', path: route('runners', id, 'heartbeat'), json: heartbeat });
  }

  /** Any task that the runner still holds is queued again. */
  async deregister(id: string): Promise<void> {
    return this.#http.json({ method: 'DELETE', path: route('runners', id) });
  }

  /** Takes the given task, or the next that matches. Undefined if there is nothing to take. */
  async claim(id: string, wanted: Omit<ClaimRequest, 'claimKey'>): Promise<Claim | undefined> {
    return (await this.offer(id, { ...wanted, claimKey: randomUUID() })).claim ?? undefined;
  }

  /** `claim` for a runner that joins groups. While the slot is `seated`, offer it again with the same key. */
  async offer(id: string, request: ClaimRequest): Promise<ClaimReply> {
    const path = route('runners', id, 'claims');
    const { claim, ...rest } = await this.#http.json<ClaimReply>({ method: 'POST', path, json: request });
    return {
      claim: claim && {
        ...claim,
        task: decodeTask(claim.task),
        model: claim.model && decodeModel(claim.model),
      },
      ...rest,
    };
  }

  /** Says that this worker is ready, and tells which others are. Call it until rank 0 has named its port. */
  async meet({ task, token }: Lease, arrival: Arrival, signal?: AbortSignal): Promise<Meeting> {
    const path = route('projects', task.project, 'tasks', task.id, 'meet');
    return this.#http.json({ method: 'POST', path, json: { token, arrival }, signal });
  }

  /** Extends the lease. It is also how a runner learns of a cancel, so call it every second or two. */
  async renew({ task, token }: Lease, signal?: AbortSignal): Promise<Renewal> {
    const path = route('projects', task.project, 'tasks', task.id, 'renew');
    return this.#http.json({ method: 'POST', path, json: { token }, signal });
  }

  /** Throws `lease-lost` if the attempt was cancelled or lost first. A long reason is cut short. */
  async finish({ task, token }: Lease, result: AttemptResult): Promise<TaskRecord> {
    const reason = 'reason' in result ? result.reason?.slice(0, LIMITS.reasonChars) : undefined;
    const path = route('projects', task.project, 'tasks', task.id, 'finish');
    const json = { token, result: { ...result, reason } };
    return decodeTask(await this.#http.json({ method: 'POST', path, json }));
  }
}
