import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { quoted } from './pi.js';
import { installProduct } from './product.js';
import { debian, officialNode } from './programs.js';

/** The processors of a Pi 4 and a Pi 2. `cpu` is npm's name for each, and `architecture` is Debian's. */
export const ARM_MODELS = [
  { cpu: 'arm64', architecture: 'arm64', emulator: 'qemu-aarch64', core: 'cortex-a72' },
  { cpu: 'arm', architecture: 'armhf', emulator: 'qemu-arm', core: 'cortex-a7' },
] as const;

export interface ArmNode {
  /** How to start Node. */
  readonly start: { readonly program: string; readonly args: readonly string[]; readonly env: Record<string, string> };
  /** The folder of the package, as installed for that processor. */
  readonly product: string;
}

/** Node under qemu-user: its own version 22 for arm64, and Debian's 20 for armv7. */
export async function armNode({ cpu, architecture, emulator, core }: (typeof ARM_MODELS)[number]): Promise<ArmNode> {
  const [qemu, system, installed] = await Promise.all([
    debian('trixie', ['qemu-user']),
    debian('trixie', [cpu === 'arm' ? 'nodejs' : 'libstdc++6', 'base-files'], architecture),
    installProduct(cpu),
  ]);
  const node = cpu === 'arm' ? join(system, 'usr/bin/node') : await officialNode(22, cpu);
  const product = join(installed, 'prefix/lib/node_modules/ufsm');
  const [program, args] = [join(qemu, 'usr/bin', emulator), ['-cpu', core, '-L', system]];
  // The host's kernel is not told about qemu, so a child process for ARM has to be started through it by name.
  const esbuild = [program, ...args, join(product, `node_modules/@esbuild/linux-${cpu}/bin/esbuild`)];
  const wrapper = join(installed, 'esbuild');
  writeFileSync(wrapper, `#!/bin/sh\nexec ${esbuild.map(quoted).join(' ')} "$@"\n`, { mode: 0o755 });
  return { start: { program, args: [...args, node], env: { ESBUILD_BINARY_PATH: wrapper } }, product };
}
