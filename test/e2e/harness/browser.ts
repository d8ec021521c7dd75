import { type Browser, chromium } from 'playwright-core';
import { findProgram, setting, SetupError } from '#local';

/** These keep the browser itself off the network. */
const FLAGS = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-quic',
  '--no-first-run',
];

export function findChromium(): string | undefined {
  return setting('RUNYARD_TEST_CHROMIUM') ?? findProgram('chromium', 'chromium-browser', 'google-chrome');
}

export async function launchChromium(): Promise<Browser> {
  const executablePath = findChromium();
  if (!executablePath) {
    throw new SetupError(
      'No Chromium is on PATH. Install it (on Debian: apt install chromium), or set RUNYARD_TEST_CHROMIUM to its path.',
    );
  }
  return chromium.launch({ executablePath, args: FLAGS });
}
