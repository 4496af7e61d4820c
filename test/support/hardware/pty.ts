import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { vi } from 'vitest';
import { startProgram } from '../command.js';
import { folder } from '../folder.js';

/** Two serial ports joined by a cable, which socat plays. `near` is left as a terminal starts, for ufsm to set up. */
export async function cable() {
  const root = folder();
  const [near, far] = [join(root, 'near'), join(root, 'far')];
  let socat: ReturnType<typeof startProgram>;
  const plug = async () => {
    socat = startProgram('socat', [`pty,link=${near}`, `pty,raw,echo=0,link=${far}`]);
    await vi.waitUntil(() => existsSync(near) && existsSync(far), { timeout: 30_000, interval: 10 });
  };
  await plug();
  return { near, far, plug, unplug: () => socat.stop() };
}
