import { findProgram, type Torch } from '#local';
import { findGpus, type Gpu } from '../../runner/gpus.ts';
import { fault, type Finding, ok, skipped, warning } from './finding.ts';
import { outputOf, probeAddon } from './programs.ts';

/** The oldest Linux driver for each major release of CUDA. */
const LEAST_DRIVER: Record<number, number> = { 11: 450, 12: 525, 13: 580 };
const OR_CPU = 'Or start runners with --cpu.';

async function mismatchOf(torch: Torch, smi: string): Promise<Finding | undefined> {
  if (!torch.hasCuda) {
    const fix = torch.isOwn
      ? 'Set RUNYARD_TORCH_DIR to a CUDA build, or unset it.'
      : 'Set RUNYARD_CUDA=1, and the next runner fetches them.';
    const message = 'Runners would put tasks on a GPU, but the LibTorch in use lacks the CUDA libraries.';
    return fault('gpu', message, `${fix} ${OR_CPU}`);
  }
  const least = LEAST_DRIVER[torch.cudaRelease ?? 0];
  const listed = await outputOf(smi, ['--query-gpu=driver_version', '--format=csv,noheader']).catch(() => '');
  const [driver, major] = /^(\d+)\.[\d.]+/m.exec(listed) ?? [];
  if (!least || !driver || Number(major) >= least) return undefined;
  return fault(
    'gpu',
    `The NVIDIA driver is ${driver}, but this LibTorch is built for CUDA ${torch.cudaRelease}, which needs ${least} or later.`,
    `Upgrade the driver, or set RUNYARD_TORCH_DIR to a PyTorch built for an older CUDA. ${OR_CPU}`,
  );
}

async function checkGpu({ index, uuid, description }: Gpu, addon: string | undefined): Promise<Finding> {
  const title = `GPU ${index} (${description})`;
  if (!addon) return skipped('gpu', `${title} was not tried, since that needs the addon.`);
  return probeAddon(addon, uuid).then(
    () => ok('gpu', `LibTorch sees ${title}.`),
    ({ message }: Error) =>
      fault(
        'gpu',
        `LibTorch cannot use ${title}: ${message}.`,
        `Install NVIDIA's driver, or pass it into the container, and a LibTorch with CUDA. ${OR_CPU}`,
      ),
  );
}

/** `torch` is undefined where it is not known, and `addon` where none loads. */
export async function checkGpus(torch: Torch | undefined, addon: string | undefined): Promise<Finding[]> {
  const smi = findProgram('nvidia-smi');
  if (!smi) return [ok('gpu', 'No nvidia-smi is on PATH, so runners use the CPU.')];
  let why = '';
  const gpus = await findGpus((line) => (why = line));
  if (why.startsWith('nvidia-smi failed'))
    return [fault('gpu', why, 'Reboot if the driver was upgraded, and otherwise install it again.')];
  if (gpus.length === 0)
    return [
      warning(
        'gpu',
        `${why} Runners use the CPU.`,
        'To use a GPU, check CUDA_VISIBLE_DEVICES and the driver.',
      ),
    ];
  const mismatch = torch && (await mismatchOf(torch, smi));
  if (mismatch) return [mismatch];
  const findings: Finding[] = [];
  for (const gpu of gpus) findings.push(await checkGpu(gpu, addon));
  return findings;
}
