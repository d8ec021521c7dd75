/** `probe.js DEVICE` prints the addon's runtime as JSON. It is a process apart, since a bad addon may crash. */
import { ones, runtimeInfo } from '#tensor';

const [device = 'cpu'] = process.argv.slice(2);
try {
  const info = runtimeInfo();
  // A tensor on a GPU that CUDA sees would take memory from its task. On any other, the refusal says why.
  if (device === 'cpu' || info.cudaDevices === 0) ones([2], { device }).sum().item();
  console.log(JSON.stringify(info));
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
}
