import { type ChildProcess, spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Duplex } from 'node:stream';
import { runnable } from '../../brokers/debian.mjs';
import { cached, digest, host } from './cache.js';
import { Channel } from './channel.js';
import { debian } from './programs.js';

export interface Emulator {
  /** The program and its first arguments. */
  readonly command: readonly string[];
  readonly imageTool: string;
}

export interface Hardware {
  readonly emulator: Emulator;
  /** The folder with the kernel and its RAM disk. */
  readonly image: string;
  readonly kvm: boolean;
  /** One of qemu's CPU models. */
  readonly cpu: string;
  readonly cores: number;
}

export async function fetchEmulator(): Promise<Emulator> {
  const root = await debian('trixie', ['qemu-system-x86', 'qemu-utils']);
  await cached(`qemu-${digest(root)}`, async () => {
    for (const name of ['qemu-system-x86_64', 'qemu-img']) runnable(root, `usr/bin/${name}`);
  });
  const firmware = ['qemu', 'seabios'].flatMap((name) => ['-L', join(root, 'usr/share', name)]);
  const bare = ['-nodefaults', '-no-user-config', '-nic', 'none', '-display', 'none', '-no-reboot', '-m', '1024'];
  return {
    command: [join(root, 'usr/bin/qemu-system-x86_64'), ...firmware, ...bare],
    imageTool: join(root, 'usr/bin/qemu-img'),
  };
}

export const overlay = ({ imageTool }: Emulator, path: string, base: string): Promise<string> =>
  host(imageTool, ['create', '-q', '-f', 'qcow2', '-F', base.endsWith('.img') ? 'raw' : 'qcow2', '-b', base, path]);

/** Inside a virtual machine, /dev/kvm may open and yet run no kernel. One that finds no root ends at once. */
export function kvmWorks({ command }: Emulator, image: string): Promise<boolean> {
  const boot = ['-accel', 'kvm', '-cpu', 'host', '-kernel', join(image, 'kernel'), '-append', 'panic=-1 console=ttyS0'];
  return host('timeout', ['--signal=KILL', '10', ...command, ...boot, '-serial', 'stdio']).then(
    (printed) => printed.includes('Unable to mount root'),
    () => false,
  );
}

/** One run of qemu, from power on to power off, on the disks `root.qcow2` and `product.qcow2` in a folder. */
export class Qemu {
  readonly agent: Channel;
  /** Resolves when the guest has lost its power, shut down or been reset. */
  readonly ended: Promise<void>;
  private readonly monitor: Channel;
  private readonly process: ChildProcess;

  /** With `saved`, the guest goes on from that file instead of booting. */
  constructor(
    { emulator, image, kvm, cpu, cores }: Hardware,
    private readonly folder: string,
    saved?: string,
  ) {
    const options = [
      ['-accel', kvm ? 'kvm' : 'tcg', '-cpu', cpu, '-smp', `${cores}`],
      ['-kernel', join(image, 'kernel'), '-initrd', join(image, 'initrd.cpio')],
      ['-append', 'console=ttyS0 quiet panic=-1 mitigations=off preempt=full no_timer_check tsc=reliable'],
      ['root', 'product'].flatMap((disk) => ['-drive', `file=${disk}.qcow2,if=virtio,format=qcow2`]),
      ['-device', 'qemu-xhci', '-device', 'i6300esb', '-serial', 'file:console.log'],
      ['-chardev', 'socket,id=monitor,fd=3', '-mon', 'chardev=monitor,mode=control'],
      ['-chardev', 'socket,id=agent,fd=4', '-device', 'virtio-serial'],
      ['-device', 'virtserialport,chardev=agent,name=agent'],
      saved === undefined ? [] : ['-incoming', `file:${saved}`],
    ].flat();
    // qemu ends with the tests, even if they are killed.
    this.process = spawn('setpriv', ['--pdeathsig', 'KILL', ...emulator.command, ...options], {
      cwd: folder,
      stdio: ['ignore', 'ignore', 'pipe', 'pipe', 'pipe'],
    });
    // Node makes each further pipe a socket.
    this.monitor = new Channel(this.process.stdio[3] as Duplex);
    this.agent = new Channel(this.process.stdio[4] as Duplex);
    let printed = '';
    this.process.stderr?.on('data', (text) => (printed += text));
    this.ended = new Promise((resolve) => {
      this.process.on('error', (error) => (printed += error.message));
      this.process.on('close', () => {
        const failure = new Error(`the guest is off\n${printed}${this.console().slice(-2000)}`);
        for (const channel of [this.monitor, this.agent]) channel.close(failure);
        resolve();
      });
    });
    this.execute('qmp_capabilities').catch(() => {});
  }

  execute<Result>(command: string, parameters: object = {}): Promise<Result> {
    return this.monitor.ask({ execute: command, arguments: parameters });
  }

  console(): string {
    return readFileSync(join(this.folder, 'console.log'), { encoding: 'utf8', flag: 'a+' });
  }

  async kill(): Promise<void> {
    this.process.kill('SIGKILL');
    await this.ended;
  }
}
