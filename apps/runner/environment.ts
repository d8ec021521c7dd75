import type { Slot } from './slots.ts';

/** A task inherits only these, because no list of what to hide could name every credential. */
const INHERITED = [
  /^(PATH|HOME|USER|LOGNAME|LANG|LC_\w+|TZ|TMPDIR)$/,
  /^(LD_LIBRARY_PATH|LD_PRELOAD|MALLOC_\w+|GLIBC_TUNABLES)$/,
  /^(NODE_OPTIONS|NODE_EXTRA_CA_CERTS|SSL_CERT_FILE|SSL_CERT_DIR)$/,
  /^(ATEN|TORCH|PYTORCH|CUDA|CUBLAS|CUDNN|NCCL|NVIDIA|MKL|ONEDNN|DNNL|OMP|GOMP)_\w+$/,
  /^(RUNYARD_KERNELS|RUNYARD_METIS|CONDA_PREFIX)$/,
];

export function taskEnvironment(
  slot: Slot,
  addon: string | undefined,
  more: NodeJS.ProcessEnv = {},
): NodeJS.ProcessEnv {
  const kept = Object.entries(process.env).filter(([name]) =>
    INHERITED.some((pattern) => pattern.test(name)),
  );
  return {
    ...Object.fromEntries(kept),
    ...more,
    RUNYARD_ADDON: addon,
    // By UUID, since CUDA and nvidia-smi may count in different orders.
    CUDA_VISIBLE_DEVICES: slot.gpu?.uuid ?? '',
    OMP_NUM_THREADS: String(slot.threads),
    MKL_NUM_THREADS: String(slot.threads),
  };
}
