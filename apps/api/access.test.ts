/** Every route against every kind of token. A new route fails here until the table says who may call it. */
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { text as readText } from 'node:stream/consumers';
import { beforeAll, expect, it } from 'vitest';
import { mlflowEndpoints } from './mlflow/router.ts';
import { allRoutes } from './routes/index.ts';
import { furnishedProject } from './testing/furnished.ts';
import { TOKEN, useHub } from './testing/hub.ts';

const ADMINS = ['admin', 'hub'];
const WRITERS = ['write', 'scripts', ...ADMINS];
const READERS = ['read', ...WRITERS];
const RUNNERS = ['runner', ...ADMINS];
/** `script` and `builtIn` name their own task. `sibling` is another script of the project, and names `script`'s. */
const SCRIPTS = ['script', 'sibling'];
/** They are limited to another project. */
const OUTSIDERS = ['outsideWriter', 'outsideRunner', 'outsideScript'];
/** With the status that each gets. */
const DEAD = { none: 401, wrong: 401, revoked: 401, ended: 409 };
const EVERYONE = [...Object.keys(DEAD), ...OUTSIDERS, ...SCRIPTS, 'builtIn', 'runner', ...READERS];

/** Who gets through. Where an outsider does, it is served from its own project, and learns nothing of this one. */
const TABLE: [callers: string[], routes: string][] = [
  [EVERYONE, 'checkHealth getOpenApi signIn'],
  [
    ADMINS,
    `createToken listTokens revokeToken drainRunner resumeRunner downloadBackup restoreBackup collectGarbage
    getHealth checkData`,
  ],
  [
    RUNNERS,
    `registerRunner deregisterRunner sendHeartbeat claimTask renewLease meetWorkers finishAttempt
    waitForPredictionJobs answerPredictionJob`,
  ],
  [
    [...READERS, 'outsideWriter'],
    'listRecipes listReadOptions listProjects listRunners listQueues createDownloadLink createSignInCode',
  ],
  [
    READERS,
    `getProject getProjectOfExperiment getTaskSpec explainWaiting getSweepSpec getSweepTrials followEvents
    getDatasetProfile getDatasetNeighborhood checkSpec`,
  ],
  // Of these callers, only `write` is limited to a project.
  [['read', 'scripts', ...ADMINS], 'scrapeMetrics'],
  [
    [...READERS, ...SCRIPTS],
    `listDatasets getDataset downloadDatasetFile listModels getModel downloadWeights downloadModelFile describeExport
    exportWeights getReproduction getBestModel getLeaderboard listAliases getAlias predict listTasks getTask
    listPoints listLogs listCheckpoints downloadCheckpoint downloadTaskFile getSeries getResourceUse listSweeps
    getSweep listLogRecords listArchitectures getArchitecture countDatasets countModels countTasks countSweeps
    countLogs countArchitectures countUnfinished`,
  ],
  [[...READERS, ...SCRIPTS, 'builtIn', 'runner'], 'downloadBlob'],
  [[...WRITERS, ...SCRIPTS, 'builtIn'], 'findBlob uploadBlob'],
  [[...WRITERS, ...SCRIPTS], 'createDataset createModel addLogRecords putArchitecture'],
  [
    [...WRITERS, 'script', 'builtIn'],
    'addPoints addLogs addResourceSample saveCheckpoint saveModel saveFile describeTask addResults judgeTrial',
  ],
  [[...WRITERS, 'script'], 'tagTask'],
  [
    WRITERS,
    `tagProject createBlob importDataset tagDataset deleteDataset tagModel deleteModel setAlias removeAlias reproduce
    createTask cancelTask retryTask deleteTask startRun endRun createSweep tagSweep cancelSweep retrySweep pauseSweep
    resumeSweep deleteSweep tagArchitecture deleteArchitecture deleteDatasets deleteModels deleteTasks deleteSweeps
    deleteLogs deleteArchitectures`,
  ],

  // MLflow's. The run, the model and the version that they name were made by `script`.
  [
    [...READERS, ...SCRIPTS, 'outsideWriter', 'outsideScript'],
    `get:experiments/search post:experiments/search post:runs/search post:logged-models/search
    get:registered-models/search get:model-versions/search`,
  ],
  [[...READERS, ...SCRIPTS, 'outsideScript'], 'get:experiments/get get:experiments/get-by-name'],
  [
    [...READERS, ...SCRIPTS],
    `get:runs/get get:metrics/get-history get:artifacts/list get:mlflow-artifacts/artifacts
    get:mlflow-artifacts/artifacts/*segments get:logged-models/:model_id
    get:logged-models/:model_id/artifacts/directories get:registered-models/get
    get:registered-models/get-latest-versions post:registered-models/get-latest-versions get:registered-models/alias
    get:model-versions/get get:model-versions/get-download-uri`,
  ],
  [[...WRITERS, ...SCRIPTS, 'outsideWriter', 'outsideScript'], 'post:registered-models/create'],
  [
    [...WRITERS, ...SCRIPTS, 'outsideScript'],
    'post:experiments/set-experiment-tag post:runs/create post:logged-models',
  ],
  // It would make a project, and `write` is limited to one. A script is given its own.
  [['scripts', ...ADMINS, ...SCRIPTS, 'outsideScript'], 'post:experiments/create'],
  [['scripts', ...ADMINS], 'post:experiments/update'],
  [
    [...WRITERS, ...SCRIPTS],
    `patch:registered-models/update post:registered-models/set-tag post:model-versions/create`,
  ],
  [
    [...WRITERS, 'script'],
    `post:runs/update post:runs/log-batch post:runs/log-metric post:runs/log-parameter post:runs/set-tag
    post:runs/delete-tag post:runs/log-inputs post:runs/outputs put:mlflow-artifacts/artifacts/*segments
    patch:logged-models/:model_id post:logged-models/:model_id/params patch:logged-models/:model_id/tags
    delete:logged-models/:model_id/tags/*key patch:model-versions/update post:model-versions/transition-stage
    post:model-versions/set-tag delete:model-versions/delete-tag post:registered-models/alias`,
  ],
  [
    WRITERS,
    `post:experiments/delete post:experiments/restore post:experiments/delete-experiment-tag post:runs/delete
    post:runs/restore delete:mlflow-artifacts/artifacts/*segments delete:logged-models/:model_id
    post:registered-models/rename delete:registered-models/delete delete:registered-models/delete-tag
    delete:registered-models/alias delete:model-versions/delete`,
  ],
];

const ROWS = TABLE.flatMap(([callers, routes]) => routes.split(/\s+/).map((name) => ({ name, callers })));
const ROUTES = [
  // Last, since they take away what the others name.
  ...allRoutes({ store: {} }).sort((a, b) => Number(a.method === 'delete') - Number(b.method === 'delete')),
  ...mlflowEndpoints({ mlflow: {} }).flatMap(({ methods, path }) =>
    methods.map((method) => ({
      name: `${method}:${path.replace(/^mlflow\//, '')}`,
      method,
      path,
      isMlflow: true,
    })),
  ),
];

const hub = useHub({ rateLimits: { failuresPerAddress: 0 } });
let p, tokens;

beforeAll(async () => {
  const [own, other] = await Promise.all([furnishedProject(hub), furnishedProject(hub)]);
  const make = async (role, project?) =>
    hub.client.tokens.create({ name: randomUUID(), role, projects: project && [project.name] });
  const revoked = await make('admin');
  await hub.client.tokens.revoke(revoked.id);
  p = own;
  tokens = {
    ...p.tokens,
    none: null,
    wrong: `${revoked.token}x`,
    revoked: revoked.token,
    sibling: (await p.beginScript()).token,
    read: (await make('read')).token,
    write: (await make('write', p)).token,
    scripts: (await make('scripts')).token,
    runner: (await make('runner', p)).token,
    admin: (await make('admin')).token,
    hub: TOKEN,
    outsideWriter: (await make('scripts', other)).token,
    outsideRunner: (await make('runner', other)).token,
    outsideScript: other.tokens.script,
  };
  const runner = { name: 'own', hostname: 'here', queues: ['none'], slots: [] };
  await hub.connect({ token: tokens.runner }).runners.register('own', runner);
});

function nativeRequest({ name, method, path }, caller: string) {
  const { ids, parameters, cora } = p;
  const task = { builtIn: ids.builtIn, script: ids.script, sibling: ids.script, ended: ids.trained }[caller];
  const byFolder = {
    tasks: task ?? ids.tracked,
    sweeps: ids.sweep,
    models: ids.model,
    experiments: ids.experiment,
  };
  const values = { ...parameters, runner: 'own', id: byFolder[/(\w+)\/\{id\}/.exec(path)?.[1]] ?? 'none' };
  // Other routes decide before they read a body, and then refuse the empty one.
  const json =
    name === 'createDataset' ? { name: 'new', kind: 'files', summary: {}, files: cora.files } : undefined;
  return { path: path.replace(/\{(\w+)\}/g, (_all, key) => values[key]), method, json };
}

/** New records for one route, and a request with every field that any route needs. */
async function mlflowRequest({ name: route, method, path }) {
  const post = (to: string, json, token = tokens.script) => p.post(`/api/2.0/mlflow/${to}`, json, token);
  const [name, experiment_id, tag] = [randomUUID(), p.ids.experiment, { key: 'k', value: 'NaN' }];
  const [{ run }, { model }] = await Promise.all([
    post('runs/create', { tags: [tag] }),
    post('logged-models', { experiment_id, tags: [tag] }),
    post('registered-models/create', { name }),
    post('experiments/set-experiment-tag', { experiment_id, ...tag }),
  ]);
  const [{ run_id }, { model_id }] = [run.info, model.info];
  const folder = `${experiment_id}/${run_id}/artifacts`;
  const source = route === 'delete:logged-models/:model_id' ? 'elsewhere' : `models:/${model_id}`;
  await post('model-versions/create', { name, source });
  if (route.endsWith('alias')) await post('registered-models/alias', { name, version: 1, alias: 'live' });
  if (route.endsWith('segments'))
    await p.call('PUT', `/api/2.0/mlflow-artifacts/artifacts/${folder}/file`, { json: 'content' });
  if (route.endsWith('experiments/restore')) await post('experiments/delete', { experiment_id }, TOKEN);
  const query = {
    experiment_id,
    experiment_ids: experiment_id,
    experiment_name: p.name,
    run_id,
    model_id,
    ...tag,
    metric_key: 'k',
    timestamp: 1,
    path: folder,
    version: 1,
    alias: 'live',
    stage: 'Staging',
    ...(route.startsWith('patch:logged') && { status: 'LOGGED_MODEL_READY' }),
    name: /(experiments|registered-models)\/create|logged-models$/.test(route) ? randomUUID() : name,
    new_name: route.includes('experiments') ? p.name : randomUUID(),
    source,
  };
  const filled = path
    .replace(':model_id', model_id)
    .replace('*key', 'k')
    .replace('*segments', `${folder}/file`);
  return {
    request: { path: `/api/2.0/${filled}?${new URLSearchParams(query)}`, method },
    marks: [run_id, model_id.slice(2), name, p.name],
  };
}

/** Not `fetch`, which is slower: there are 3,000 of these. */
async function send({ path, method, json }, caller: string) {
  const body = JSON.stringify(json) ?? '';
  const headers = {
    'content-length': body.length,
    ...(tokens[caller] && { authorization: `Bearer ${tokens[caller]}` }),
  };
  const [response] = await once(httpRequest(hub.api.url + path, { method, headers }).end(body), 'response');
  if (response.headers['content-type'] === 'text/event-stream') response.destroy();
  return { caller, status: response.statusCode, text: response.destroyed ? '' : await readText(response) };
}

/** All of the project's that MLflow's routes can change. */
function stored() {
  const own = { $or: [{ _id: p.name }, { project: p.name }, { projects: p.name }] };
  const collections = ['projects', 'tasks', 'models', 'registeredModels', 'modelVersions'];
  const found = collections.map((name) => hub.db.collection(name).find(own, { raw: true }).toArray());
  return Promise.all(found).then((docs) => Buffer.concat(docs.flat()).toString('latin1'));
}

it('has each route in the table, once', () => {
  expect(ROWS.map(({ name }) => name).sort()).toEqual(ROUTES.map(({ name }) => name).sort());
  expect(Object.keys(tokens).sort()).toEqual(EVERYONE.toSorted());
});

it.each(ROUTES)('lets only the listed callers through $name', async (route) => {
  const { callers } = ROWS.find(({ name }) => name === route.name);
  const { request, marks = Object.values(p.ids) } = route.isMlflow ? await mlflowRequest(route) : {};
  const ask = (caller: string) => send(request ?? nativeRequest(route, caller), caller);
  const hidesOthers = route.isMlflow || route.name === 'getProjectOfExperiment';

  function isRight({ caller, status, text }) {
    const isOutsider = OUTSIDERS.includes(caller);
    if (!callers.includes(caller))
      return status === (DEAD[caller] ?? 403) || (isOutsider && hidesOthers && status === 404);
    if (isOutsider) return [200, 400].includes(status) && !marks.some((mark) => text.includes(mark));
    // The same request must work for somebody, or else an outsider's 404 would prove nothing.
    if (hidesOthers && caller === callers[0] && route.name !== 'post:registered-models/create')
      return status === 200;
    return ![401, 403, 500].includes(status);
  }

  const members = callers.filter((caller) => !OUTSIDERS.includes(caller));
  const mayChange = route.isMlflow && route.method !== 'get';
  const before = mayChange && (await stored());
  const replies = await Promise.all(EVERYONE.filter((caller) => !members.includes(caller)).map(ask));
  expect(mayChange && (await stored()) !== before, 'a stranger changed the project').toBeFalsy();
  for (const caller of members) replies.push(await ask(caller));
  if (route.name === 'post:experiments/delete')
    await p.post('/api/2.0/mlflow/experiments/restore', { experiment_id: p.ids.experiment });
  expect(replies.filter((reply) => !isRight(reply))).toEqual([]);
});
