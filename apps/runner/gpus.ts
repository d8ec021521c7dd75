import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { findProgram } from '#local';
import type { ResourceSample } from '#protocol';

export interface Gpu {
  index: number;
  uuid: string;
  description: string;
}

const AS_CSV = '--format=csv,noheader,nounits';
const QUERY = ['--query-gpu=index,uuid,name,memory.total', AS_CSV];
const USE_QUERY = ['--query-gpu=utilization.gpu,memory.used', AS_CSV];
const USE_ROW = /^ *(?:(\d+)|\[.*?\]), *(?:(\d+)|\[.*?\])\s*$/m;
const ROW = /^\s*(\d+),\s*([\w-]+),\s*(.+),\s*([^,]+?)\s*$/;

export function parseGpus(output: string): Gpu[] {
  return output.split('\n').flatMap((line) => {
    const [, index, uuid, name, mebibytes = ''] = ROW.exec(line) ?? [];
    if (!uuid || !name) return [];
    const memory = /^\d+$/.test(mebibytes) ? `, ${Math.round(Number(mebibytes) / 1024)} GiB` : '';
    return [{ index: Number(index), uuid, description: name + memory }];
  });
}

/** The GPUs that a CUDA_VISIBLE_DEVICES list leaves. As for CUDA, it ends at the first entry that names none. */
export function visibleGpus(gpus: readonly Gpu[], list: string | undefined): Gpu[] {
  if (list === undefined) return [...gpus];
  const visible = new Set<Gpu>();
  for (const entry of list.split(',').map((text) => text.trim())) {
    const [gpu, ambiguous] = gpus.filter(({ index, uuid }) =>
      /^\d+$/.test(entry) ? index === Number(entry) : entry !== '' && uuid.startsWith(entry),
    );
    if (!gpu || ambiguous) break;
    visible.add(gpu);
  }
  return [...visible];
}

export async function findGpus(log: (line: string) => void): Promise<Gpu[]> {
  const program = findProgram('nvidia-smi');
  if (!program) return [];
  try {
    const { stdout } = await promisify(execFile)(program, QUERY, { timeout: 30_000 });
    const list = process.env.CUDA_VISIBLE_DEVICES;
    const gpus = visibleGpus(parseGpus(stdout), list);
    if (gpus.length === 0) {
      log(list === undefined ? 'nvidia-smi lists no GPU.' : `CUDA_VISIBLE_DEVICES="${list}" leaves no GPU.`);
    }
    return gpus;
  } catch (error) {
    const { stdout, message } = error as Error & { stdout?: string };
    log(`nvidia-smi failed, so no GPU is used: ${(stdout || message).trim()}`);
    return [];
  }
}

/** Null for what nvidia-smi does not say, and for a slot without a GPU. */
export async function gpuUse(
  uuid: string | undefined,
  signal?: AbortSignal,
): Promise<Pick<ResourceSample, 'gpuShare' | 'gpuMemoryBytes'>> {
  const program = uuid && findProgram('nvidia-smi');
  const options = { timeout: 5000, killSignal: 'SIGKILL', signal } as const;
  const answer = program
    ? await promisify(execFile)(program, [...USE_QUERY, `--id=${uuid}`], options).catch(() => undefined)
    : undefined;
  const [, percent, mebibytes] = USE_ROW.exec(answer?.stdout ?? '') ?? [];
  return {
    gpuShare: percent ? Math.min(1, Number(percent) / 100) : null,
    gpuMemoryBytes: mebibytes ? Number(mebibytes) * 2 ** 20 : null,
  };
}
