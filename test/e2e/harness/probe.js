// Preloaded into the tasks of a runner under test, so that a test can slow them down and see what they see.
// It is steered by files in TMPDIR, which is one of the few settings that a task inherits.
import { spawn } from 'node:child_process';
import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isMainThread } from 'node:worker_threads';

const BRAKE_MS = 300;
const journal = join(tmpdir(), 'journal');

function isAlive(pid) {
  try {
    return /^State:\s+[^ZX\s]/m.test(readFileSync(`/proc/${pid}/status`, 'utf8'));
  } catch {
    return false;
  }
}

function recordStart() {
  const earlier = readFileSync(journal, 'utf8').split('\n').filter(Boolean);
  const survivors = earlier.flatMap((line) => JSON.parse(line).pids).filter(isAlive);
  const pids = [process.pid];
  if (existsSync(join(tmpdir(), 'stubborn'))) {
    pids.push(spawn('sh', ['-c', 'trap "" TERM; exec sleep 120'], { stdio: 'ignore' }).pid);
  }
  const entry = { pids, survivors, env: process.env, args: process.argv };
  appendFileSync(journal, `${JSON.stringify(entry)}\n`);
}

if (isMainThread && process.argv[1]?.endsWith(join('task', 'main.js'))) {
  const write = process.stdout.write.bind(process.stdout);
  let started = false;
  process.stdout.write = (text, ...rest) => {
    if (String(text).startsWith('epoch ')) {
      if (!started) recordStart();
      started = true;
      if (existsSync(join(tmpdir(), 'brake')))
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, BRAKE_MS);
    }
    return write(text, ...rest);
  };
}
