import { randomUUID } from 'node:crypto';
import { bytes, sha256Of } from './hub.ts';

/** A new project, with its routes as a user of plain HTTP sees them. A problem is thrown. */
export async function restProject(hub) {
  const p = await hub.project();

  async function call(method: string, path: string, { json, token, ...query } = {}) {
    const pairs = Object.entries(query).map(([key, value]) => [
      key,
      key === 'where' ? JSON.stringify(value) : value,
    ]);
    const url = `${path.startsWith('/') ? '' : `${p.path}/`}${path}?${new URLSearchParams(pairs)}`;
    const response = await hub.request(url, { method, json, token });
    const body = response.status === 204 ? undefined : await response.json();
    if (!response.ok) throw Object.assign(new Error(body.detail), { code: body.code });
    return body;
  }

  async function upload(content = bytes(randomUUID())) {
    const sha256 = sha256Of(content);
    await (await hub.request(`${p.path}/blobs/${sha256}`, { method: 'PUT', body: content })).text();
    return { sha256, size: content.length };
  }

  async function take(wanted = {}, claimKey = randomUUID()) {
    const json = { claimKey, device: 'cpu', project: p.name, ...wanted };
    return (await call('POST', `/api/v1/runners/${p.name}/claims`, { json })).claim;
  }

  const post = (path: string, json, token?: string) => call('POST', path, { json, token });
  const submitScript = (spec = {}) => post('tasks', { script: 'true', queue: p.name, ...spec });
  return {
    ...p,
    call,
    post,
    upload,
    take,
    submitScript,
    beginScript: async (spec = {}) => take({ taskId: (await submitScript(spec)).id, accepts: ['script'] }),
    count: async (kind: string, where = {}) => (await call('GET', `counts/${kind}`, { where })).count,
    remove: async (kind: string, query) => (await call('DELETE', kind, query)).deleted,
    items: async (kind: string, query = {}) => (await call('GET', kind, query)).items,
  };
}
