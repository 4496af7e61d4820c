import { chromium } from 'playwright-core';
import { findProgram } from './programs.js';

/** Starts the `chromium` on PATH, headless and with its own traffic to the internet turned off. Close it when done. */
export function launchBrowser() {
  return chromium.launch({
    executablePath: findProgram('chromium'),
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--no-first-run',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
    ],
  });
}
