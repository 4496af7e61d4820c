import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, posix } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { booted, buildParts } from './build.js';
import { type Change, Header, parseTimeline } from './header.js';
import { type Hardware, overlay, Qemu } from './qemu.js';
import { HOME, Service } from './service.js';

export type Gpiod = '1.6' | '2' | 'none';
export const GPIOD_VERSIONS = ['1.6', '2'] as const;

export interface PiOptions {
  /** Default 2. */
  readonly gpiod?: Gpiod;
  /** One of qemu's CPU models, such as qemu64. With this or `cores`, the guest has to boot first. */
  readonly cpu?: string;
  readonly cores?: number;
}

export interface Outcome {
  /** The exit code, or the name of a signal. */
  readonly code: number | string;
  readonly stdout: string;
  readonly stderr: string;
}

/** Makes one word of any text, for the guest's shell. */
export const quoted = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;

/** A guest with Debian 13, systemd, Mosquitto on localhost, and the packed product in /usr/local. It has no network. */
export class Pi {
  readonly header = new Header(() => this.qemu.agent);
  readonly service = new Service(this);

  constructor(
    private readonly hardware: Hardware,
    private readonly folder: string,
    private qemu: Qemu,
  ) {}

  /** Runs bash as root in /home/pi/home, until its output closes. Start what should stay with `systemd-run`. */
  attempt(command: string): Promise<Outcome> {
    return this.qemu.agent.ask({ kind: 'run', command });
  }

  /** As `attempt`, but throws unless it succeeds. Gives what it printed, trimmed. */
  async run(command: string): Promise<string> {
    const { code, stdout, stderr } = await this.attempt(command);
    if (code !== 0) throw new Error(`"${command}" ended with ${code}\n${stdout}${stderr}`);
    return stdout.trim();
  }

  /** As `run`, for the user pi. */
  runAsPi(command: string): Promise<string> {
    return this.run(`HOME=/home/pi setpriv --reuid pi --regid pi --init-groups bash -c ${quoted(command)}`);
  }

  /** Writes a file, and makes its folder. A path counts from /home/pi/home. */
  put(path: string, contents: string | Buffer, mode = 0o644): Promise<void> {
    const base64 = Buffer.from(contents).toString('base64');
    return this.qemu.agent.ask({ kind: 'put', path: posix.resolve(HOME, path), base64, mode });
  }

  read(path: string): Promise<string> {
    return this.qemu.agent.ask({ kind: 'read', path: posix.resolve(HOME, path) });
  }

  async useGpiod(version: Gpiod): Promise<void> {
    const link = version === 'none' ? '' : `; ln -s /opt/gpiod-${version[0]}/* /usr/bin`;
    await this.run(`rm -f /usr/bin/gpio*${link}`);
  }

  async publish(topic: string, payload: string, { retain = false } = {}): Promise<void> {
    await this.run(`mosquitto_pub -q 1 ${retain ? '-r' : ''} -t ${quoted(topic)} -m ${quoted(payload)}`);
  }

  /** The retained message of a topic, or the next one. It is empty if none comes within two seconds. */
  async retained(topic: string): Promise<string> {
    return (await this.attempt(`mosquitto_sub -C 1 -W 2 -t ${quoted(topic)}`)).stdout.trim();
  }

  /** A command of qemu's monitor, such as `device_add usb-kbd,id=pad` or `sendkey ctrl-ret`. */
  monitor(command: string): Promise<string> {
    return this.qemu.execute('human-monitor-command', { 'command-line': command });
  }

  /** What the kernel has printed since it was last powered on. */
  console(): string {
    return this.qemu.console();
  }

  /** Resolves when the guest goes off or is reset, as by its hardware watchdog. `powerOn` starts it again. */
  ended(): Promise<void> {
    return this.qemu.ended;
  }

  /** Loses all that the guest has not written to its disk. */
  cutPower(): Promise<void> {
    return this.qemu.kill();
  }

  /** Boots from the same disks. Every line is an open input again. */
  async powerOn(): Promise<void> {
    await this.qemu.kill();
    this.qemu = new Qemu(this.hardware, this.folder);
    await booted(this.qemu);
  }

  /** Shuts down in good order. Gives the timeline of all lines, up to when the last service had stopped. */
  async shutDown(): Promise<Change[]> {
    const last = this.qemu.agent.expect<string>('last');
    this.attempt('systemctl poweroff').catch(() => {});
    const timeline = parseTimeline(await last);
    await this.qemu.ended;
    return timeline;
  }

  async reboot(): Promise<Change[]> {
    const timeline = await this.shutDown();
    await this.powerOn();
    return timeline;
  }

  /** Ends the guest and deletes its disks. */
  async close(): Promise<void> {
    await this.qemu.kill();
    rmSync(this.folder, { recursive: true, force: true });
  }
}

async function resumed(qemu: Qemu): Promise<void> {
  while (!(await qemu.execute<{ running: boolean }>('query-status')).running) await setTimeout(50);
}

/** Starts a guest on disks of its own. Call `close` when done. */
export async function startPi({ gpiod = '2', ...changed }: PiOptions = {}): Promise<Pi> {
  const parts = await buildParts();
  const hardware = { ...parts.hardware, ...changed };
  const saved = Object.keys(changed).length === 0 ? parts.saved : undefined;
  const folder = mkdtempSync(join(tmpdir(), 'ufsm-pi-'));
  const root = saved === undefined ? join(hardware.image, 'root.img') : join(saved, 'root.qcow2');
  await overlay(hardware.emulator, join(folder, 'root.qcow2'), root);
  await overlay(hardware.emulator, join(folder, 'product.qcow2'), parts.product);
  const qemu = new Qemu(hardware, folder, saved && join(saved, 'memory'));
  const pi = new Pi(hardware, folder, qemu);
  try {
    await (saved === undefined ? booted(qemu) : resumed(qemu));
    // A saved guest has an old time, and remembers an empty second disk.
    await pi.run(`set -e; date -s @${Date.now() / 1000}; blockdev --flushbufs /dev/vdb
      echo '/dev/vdb /usr/local ext4 noatime' > /etc/fstab; mount /usr/local`);
    await pi.useGpiod(gpiod);
    await pi.run('sync');
    return pi;
  } catch (error) {
    await pi.close();
    throw error;
  }
}
