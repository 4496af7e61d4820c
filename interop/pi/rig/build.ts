import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { cached, digest, host } from './cache.js';
import { DISK_SIZE, installProduct } from './product.js';
import { debian, officialNode } from './programs.js';
import { fetchEmulator, type Hardware, kvmWorks, overlay, Qemu } from './qemu.js';

const RIG = fileURLToPath(new URL('.', import.meta.url));
const SHELL = 'base-files bash coreutils dash diffutils findutils grep kmod mawk sed'.split(' ');
const COMPILER = ['linux-headers-amd64', 'make', ...SHELL];
const SYSTEM = [
  'systemd systemd-sysv systemd-timesyncd udev dbus base-passwd busybox-static libc-bin mount util-linux procps tzdata',
  'nodejs gpiod mosquitto mosquitto-clients curl e2fsprogs i2c-tools socat sqlite3 strace',
].flatMap((names) => names.split(' '));
const BOOT_LIMIT = 600_000;

export interface Parts {
  readonly hardware: Hardware;
  /** The product's disk. */
  readonly product: string;
  /** A folder with the memory and the root disk of a guest that has booted. Under KVM, booting is quick enough. */
  readonly saved: string | undefined;
}

function buildImage(): Promise<string> {
  const sources = ['guest', 'modules'].flatMap((folder) =>
    readdirSync(join(RIG, folder)).map((name) => readFileSync(join(RIG, folder, name))),
  );
  return cached(`image-${digest(...sources, ...COMPILER, ...SYSTEM)}`, async (folder) => {
    console.error(`Building the guest in ${folder}, which takes a few minutes`);
    const parts = await Promise.all([
      debian('trixie', [...SYSTEM, ...SHELL]),
      debian('trixie', COMPILER),
      debian('bookworm', ['gpiod']),
      officialNode(22, 'x64'),
    ]);
    await host('unshare', ['--map-root-user', '--mount', 'sh', join(RIG, 'guest/image.sh'), RIG, ...parts], folder);
  });
}

/** Waits for the agent of a guest that boots. One that takes too long is ended, so that the error has its console. */
export async function booted(qemu: Qemu): Promise<void> {
  const limit = globalThis.setTimeout(() => qemu.kill(), BOOT_LIMIT);
  await qemu.agent.expect('ready').finally(() => clearTimeout(limit));
}

function saveBooted(hardware: Hardware): Promise<string> {
  const key = digest(JSON.stringify(hardware), readFileSync(join(RIG, 'qemu.ts')));
  return cached(`saved-${key}`, async (folder) => {
    await overlay(hardware.emulator, join(folder, 'root.qcow2'), join(hardware.image, 'root.img'));
    await host(hardware.emulator.imageTool, ['create', '-q', '-f', 'qcow2', 'product.qcow2', DISK_SIZE], folder);
    const qemu = new Qemu(hardware, folder);
    try {
      await booted(qemu);
      await qemu.agent.ask({ kind: 'run', command: 'systemctl is-system-running --wait; udevadm settle; sync' });
      await qemu.execute('migrate-set-parameters', { 'max-bandwidth': 2 ** 32 });
      await qemu.execute('migrate', { uri: 'file:memory' });
      for (let status = ''; status !== 'completed'; await setTimeout(100)) {
        ({ status } = await qemu.execute<{ status: string }>('query-migrate'));
        if (status === 'failed') throw new Error(`qemu could not save the guest in ${folder}; is the disk full?`);
      }
    } finally {
      await qemu.kill();
    }
  });
}

async function build(): Promise<Parts> {
  if (process.arch !== 'x64') throw new Error('the rig needs an x86-64 host, which compiles its kernel modules');
  const [emulator, image, product] = await Promise.all([fetchEmulator(), buildImage(), installProduct('x64')]);
  const probed = await cached(`kvm-${digest(readFileSync('/proc/sys/kernel/random/boot_id'))}`, async (folder) =>
    writeFileSync(join(folder, 'works'), `${await kvmWorks(emulator, image)}`),
  );
  const kvm = process.env.UFSM_RIG_KVM !== '0' && readFileSync(join(probed, 'works'), 'utf8') === 'true';
  const hardware = { emulator, image, kvm, cpu: kvm ? 'host' : 'Nehalem', cores: 1 };
  return { hardware, product: join(product, 'product.img'), saved: kvm ? undefined : await saveBooted(hardware) };
}

let parts: Promise<Parts> | undefined;

/** Builds whatever the cache lacks. */
export function buildParts(): Promise<Parts> {
  parts ??= build();
  return parts;
}

/** As vitest's global setup, so that no test's time limit covers the first build. */
export async function setup(): Promise<void> {
  const { hardware } = await buildParts();
  console.error(`The guest runs ${hardware.kvm ? 'under KVM' : 'in software emulation'}.`);
}
