import { existsSync, type FSWatcher, watch } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Device } from '../device/device.js';
import { type LoadOptions, loadDevice, nameTaken, type Outcomes } from '../device/load/devices.js';
import { NotADevice } from '../device/load/source.js';
import { type BrokenFile, causeOf, DeviceError, formatProblem, type Problem } from '../device/problem.js';
import type { Watcher } from '../runtime/observe/view.js';
import type { Logger } from '../runtime/ports/logger.js';
import type { Runtime } from '../runtime/runtime.js';
import { changedSince, describeStop, digestOf, filesToRun, sourcesOf, stampOf } from './reload-files.js';

/** What runs devices: a runtime, or this daemon's part of a cluster. */
export interface DeviceHost extends Pick<Runtime, 'devices' | 'load' | 'unload' | 'keepNote' | 'withdraw'> {
  watch(watcher: Pick<Watcher, 'device'>): () => void;
}

export interface WatchOptions extends LoadOptions {
  readonly paths: readonly string[];
  readonly runtime: DeviceHost;
  readonly log: Logger;
  /** When the running devices began to be read, in milliseconds since 1970. A file changed since then is read again. */
  readonly loadedAt?: number;
  /** What the files gave then. */
  readonly outcomes?: Outcomes;
  /** Called when `brokenFiles` may have changed. */
  readonly changed?: () => void;
  /** Milliseconds for which the files must stay as they are before any is read: half a file can be a valid device. */
  readonly settle?: number;
  /** Milliseconds between unprompted looks. Bind mounts and network shares may send no notice of a change. */
  readonly poll?: number;
}

export interface DeviceWatcher {
  /** Looks now, and tries broken files again. It never rejects. */
  reload(): Promise<void>;
  brokenFiles(): BrokenFile[];
  stop(): Promise<void>;
}

/** A device file as it was last read. */
interface FileVersion {
  readonly stamp: string;
  readonly digest: string;
  /** Its last version that loaded. */
  readonly device: Device | undefined;
  /** Why the version in the file did not load. */
  readonly problems: readonly Problem[];
}

/** A file that never settles must not hold up the others for ever. */
const MOST_WAITS = 10;

function readingOf(file: string, device: Device | undefined, problems: readonly Problem[] = []): FileVersion {
  const sources = sourcesOf(file, device, problems);
  return { stamp: sources.map(stampOf).join(), digest: sources.map(digestOf).join(), device, problems };
}

class Reloader implements DeviceWatcher {
  private readonly files = new Map<string, FileVersion>();
  private readonly watchers: FSWatcher[] = [];
  private readonly stopping = new AbortController();
  private poller: NodeJS.Timeout | undefined;
  private working: Promise<void> = Promise.resolve();
  private lookDue = false;

  constructor(private readonly options: WatchOptions) {}

  start(): void {
    const { paths, runtime, outcomes, loadedAt = Infinity, poll = 3000 } = this.options;
    const running = new Map([...runtime.devices.values()].map((device) => [device.file, device]));
    for (const file of filesToRun(paths, outcomes?.keys() ?? [])) {
      // What runs may be the last good version of a file that did not load.
      const device = running.get(file);
      let outcome = outcomes?.get(file) ?? device ?? [];
      if ('name' in outcome && (device === undefined ? !runtime.devices.has(outcome.name) : device !== outcome))
        outcome = [{ place: { file }, message: "it could not be started; the daemon's log has the cause" }];
      const reading = 'name' in outcome ? readingOf(file, outcome) : readingOf(file, device, outcome);
      // A file from the future says nothing: a Pi boots with its clock behind.
      const missed = sourcesOf(file, reading.device, reading.problems).some(
        (source) => changedSince(source, loadedAt) && !changedSince(source, Date.now() + 1),
      );
      this.files.set(file, missed ? { ...reading, stamp: '', digest: '' } : reading);
    }
    // An editor that saves by renaming would end a watch on the file itself.
    for (const folder of new Set(paths.map((path) => (this.files.has(path) ? dirname(path) : path)))) {
      try {
        this.watchers.push(watch(folder, { persistent: false }, () => this.lookSoon()).on('error', () => {}));
      } catch {
        // Out of inotify watches, or no such folder yet: polling covers both.
      }
    }
    this.poller = setInterval(() => this.lookSoon(), poll).unref();
  }

  reload(): Promise<void> {
    this.working = this.working.then(() => this.look(true));
    return this.working;
  }

  brokenFiles(): BrokenFile[] {
    const { paths, runtime } = this.options;
    const read = [...this.files].map(([file, { device, problems }]): BrokenFile => {
      const owner = device && runtime.devices.get(device.name);
      const clash = device && owner && owner.file !== file ? [nameTaken(device, owner)] : [];
      const machine = owner?.file === file ? owner.name : undefined;
      return { file, machine, problems: (problems.length > 0 ? problems : clash).map(formatProblem) };
    });
    const missing = paths
      .filter((file) => !this.files.has(file) && !existsSync(file))
      .map((file) => ({ file, problems: [`${file}: there is no such file or folder`] }));
    // A folder that has vanished is spoken for by its files, whose devices run on.
    const folders = new Set(read.map(({ file }) => resolve(dirname(file))));
    return [...read, ...missing].filter(({ file, problems }) => problems.length > 0 && !folders.has(resolve(file)));
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    clearInterval(this.poller);
    for (const watcher of this.watchers) watcher.close();
    // A device file may take a minute to load. Its result will be dropped, so a shutdown need not wait for it.
    await Promise.race([this.working, sleep(500, undefined, { ref: false })]);
  }

  /** A log file beside the devices may send a notice for each line, so notices are gathered for a moment. */
  private lookSoon(): void {
    if (this.lookDue) return;
    this.lookDue = true;
    this.working = this.working.then(async () => {
      await sleep(100, undefined, { ref: false });
      this.lookDue = false;
      await this.look(false);
    });
  }

  private stamp(file: string): string {
    const reading = this.files.get(file);
    return sourcesOf(file, reading?.device, reading?.problems).map(stampOf).join();
  }

  /** File → stamp. */
  private scan(): Map<string, string> {
    return new Map(filesToRun(this.options.paths, this.files.keys()).map((file) => [file, this.stamp(file)]));
  }

  private async look(asked: boolean): Promise<void> {
    const { log, settle = 400 } = this.options;
    const { signal } = this.stopping;
    try {
      let found = this.scan();
      const same =
        found.size === this.files.size && [...this.files].every(([file, { stamp }]) => found.get(file) === stamp);
      if (signal.aborted || (same && !asked)) return;
      let before = found;
      for (let waits = 0; !same && waits < MOST_WAITS; waits++) {
        before = found;
        await sleep(settle, undefined, { signal });
        found = this.scan();
        if ([...before].join() === [...found].join()) break;
      }
      const settled = [...found].filter(([file, stamp]) => before.get(file) === stamp);
      if (!(await this.update(found, new Map(settled), asked)) && asked) log.info('No device was changed.');
      this.options.changed?.();
    } catch (error) {
      if (!signal.aborted) log.error(`Reloading failed: ${causeOf(error)}`);
    }
  }

  private devices(): Device[] {
    return [...this.files.values()].flatMap(({ device }) => device ?? []);
  }

  private isRunning(device: Device | undefined): boolean {
    return device !== undefined && this.options.runtime.devices.get(device.name) === device;
  }

  /** Brings the runtime in line with the files, and says whether that took anything. */
  private async update(found: Map<string, string>, settled: Map<string, string>, asked: boolean): Promise<boolean> {
    const { runtime, log } = this.options;
    const before = this.devices().filter((device) => this.isRunning(device));
    for (const file of this.files.keys()) if (!found.has(file)) this.files.delete(file);
    const fresh = new Set<string>();
    for (const [file, stamp] of settled) if (await this.read(file, stamp, asked)) fresh.add(file);

    const owners = this.chooseOwners(fresh);
    const dropped = before.filter(({ name }) => !owners.has(name));
    const changed = [...owners.values()].filter((device) => !this.isRunning(device));
    // First, because a renamed device may want the same GPIO lines.
    for (const { name, file } of dropped) {
      this.stopping.signal.throwIfAborted();
      await runtime.unload(name);
      log.warn({ machine: name }, describeStop(name, file));
    }
    for (const device of changed) {
      this.stopping.signal.throwIfAborted();
      const verb = runtime.devices.has(device.name) ? 'Reloaded' : 'Loaded';
      try {
        await runtime.load(device);
        log.info({ machine: device.name }, `${verb} ${device.name} from ${device.file}.`);
      } catch (error) {
        const { file = device.name } = device;
        const old = runtime.devices.get(device.name);
        this.refuse(file, old?.file === file ? old : undefined, [{ place: { file }, message: causeOf(error) }]);
      }
    }
    return dropped.length + changed.length > 0;
  }

  /** Reads a file again if it has changed, and says whether that gave a new device. */
  private async read(file: string, stamp: string, asked: boolean): Promise<boolean> {
    const { maxBytes, location } = this.options;
    const old = this.files.get(file);
    const retry = asked && !(old?.problems.length === 0 && this.isRunning(old.device));
    if (old?.stamp === stamp && !retry) return false;
    const reading = readingOf(file, old?.device, old?.problems);
    if (old?.digest === reading.digest && !retry) {
      this.files.set(file, reading);
      return false;
    }
    const outcome = await loadDevice(file, { maxBytes, location }).catch((error: unknown) => {
      if (error instanceof DeviceError) return error;
      throw error;
    });
    // It was written to meanwhile, so it is left for the next look.
    if (this.stamp(file) !== stamp) return false;
    if (outcome instanceof NotADevice) {
      this.files.set(file, readingOf(file, undefined));
      return false;
    }
    if (!(outcome instanceof DeviceError)) {
      this.files.set(file, readingOf(file, outcome));
      return true;
    }
    this.refuse(file, old?.device, outcome.problems);
    return false;
  }

  private refuse(file: string, old: Device | undefined, problems: readonly Problem[]): void {
    const { log } = this.options;
    this.files.set(file, readingOf(file, old, problems));
    for (const problem of problems) log.error({ file }, formatProblem(problem));
    if (old && this.isRunning(old)) log.warn(`${old.name} keeps running as it was before that edit.`);
  }

  /** Name → the device that gets it. A name stays with the file that has it, so a copy cannot take over. */
  private chooseOwners(fresh: ReadonlySet<string>): Map<string, Device> {
    const { runtime, log } = this.options;
    const devices = this.devices();
    const holdsName = ({ name, file }: Device): boolean => runtime.devices.get(name)?.file === file;
    const owners = new Map<string, Device>();
    for (const device of [...devices.filter(holdsName), ...devices.filter((device) => !holdsName(device))]) {
      const owner = owners.get(device.name);
      if (owner === undefined) owners.set(device.name, device);
      else if (fresh.has(device.file ?? '')) log.error(formatProblem(nameTaken(device, owner)));
    }
    return owners;
  }
}

/** Keeps a started runtime in line with its device files. Only a device whose file has changed is replaced. */
export function watchDevices(options: WatchOptions): DeviceWatcher {
  const reloader = new Reloader(options);
  reloader.start();
  return reloader;
}
