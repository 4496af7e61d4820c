import { basename, dirname, join, resolve } from 'node:path';
import type { Device } from '../device/device.js';
import { isDeviceFile, nameTaken, type Outcomes, rebuildDevice } from '../device/load/devices.js';
import { deviceSources, type SourceCode } from '../device/load/source.js';
import { causeOf, formatProblem, type Problem } from '../device/problem.js';
import type { Location } from '../device/time/location.js';
import { storedRecords } from '../runtime/machines/idle/pack.js';
import type { Address } from '../runtime/observe/view.js';
import type { Logger } from '../runtime/ports/logger.js';
import { type Store, storedKey } from '../runtime/ports/store.js';
import type { DeviceHost } from './reload.js';
import { describeStop, filesToRun } from './reload-files.js';

/** A note's name is this and the device's. */
const NOTE = 'last good ';

interface StoredVersion {
  /** Absolute, as the next run may be started from another folder. */
  readonly file: string;
  readonly source: SourceCode;
}

/** What the device files gave at the start. */
export interface LoadedFiles {
  readonly devices: readonly Device[];
  readonly outcomes: Outcomes;
}

export const storedMachines = (store: Store, machine: string): Address[] =>
  Array.from(storedRecords(store, machine), ([name]) => ({ machine, key: storedKey(name) }));

/** How a run with these paths names the file. Undefined if it was not given it. */
function nameAmong(paths: readonly string[], file: string): string | undefined {
  for (const path of paths) {
    if (resolve(path) === file) return path;
    if (resolve(path) === dirname(file) && isDeviceFile(basename(file))) return join(path, basename(file));
  }
  return undefined;
}

/** Keeps each device's last version that loaded, and runs it when its file is broken at a start. */
export class LastGoodVersions {
  /** By device, for the files that this run was given, under the names that it has for them. */
  private readonly stored = new Map<string, StoredVersion>();
  /** The devices that were taken out on purpose while the daemon was down. */
  private readonly stopped: string[] = [];

  constructor(
    private readonly store: Store,
    private readonly paths: readonly string[],
    private readonly log: Logger,
    private readonly location?: Location,
  ) {}

  /** Adds the stored version of each device whose file did not load, or whose folder is missing. */
  async fillIn(loaded: LoadedFiles): Promise<LoadedFiles> {
    const { paths, log } = this;
    this.read();
    const known = [...this.stored.values()].map(({ file }) => file);
    const present = new Set(filesToRun(paths, known));
    const devices = new Map(loaded.devices.map((device) => [device.name, device]));
    const outcomes = new Map(loaded.outcomes);
    for (const [name, { file }] of this.stored) {
      const lost: Problem[] = [{ place: { file }, message: 'its folder is missing, or cannot be listed' }];
      const outcome = outcomes.get(file) ?? lost;
      const other = devices.get(name);
      // A file that has become a blueprint has neither a device nor a problem.
      if (present.has(file) && !('name' in outcome) && outcome.length > 0) {
        // A device that the program gives has no file, and is never the copy.
        const device = other !== undefined && other.file === undefined ? undefined : await this.rebuild(name);
        if (device === undefined) continue;
        // As at a reload, a name stays with the file that has it.
        if (other !== undefined) log.error(formatProblem(nameTaken(other, device)));
        devices.set(name, device);
        outcomes.set(file, outcome);
        this.announce(device);
      } else if (other === undefined) {
        this.stopped.push(name);
        log.warn({ machine: name }, describeStop(name, file));
      }
    }
    return { devices: [...devices.values()], outcomes };
  }

  /** Replaces those of `devices` that the started runtime has refused, and from then on keeps what it runs. */
  async follow(runtime: DeviceHost, devices: readonly Device[]): Promise<void> {
    const refused = devices.filter(({ name }) => !runtime.devices.has(name)).map(({ file }) => file);
    for (const [name, { file }] of this.stored) {
      const device = refused.includes(file) && !runtime.devices.has(name) ? await this.rebuild(name) : undefined;
      if (device === undefined) continue;
      await runtime.load(device).then(
        () => this.announce(device),
        (error: unknown) => this.complain(name, error),
      );
    }
    const keep = (name: string, device: Device | undefined): void => {
      const source = device && deviceSources.get(device);
      const version: StoredVersion | undefined =
        source === undefined ? undefined : { file: resolve(device?.file ?? ''), source };
      runtime.keepNote(NOTE + name, version && JSON.stringify(version));
    };
    for (const name of this.stopped.filter((each) => !runtime.devices.has(each))) {
      keep(name, undefined);
      for (const address of storedMachines(this.store, name)) runtime.withdraw(address);
    }
    for (const [name, device] of runtime.devices) keep(name, device);
    this.stored.clear();
    runtime.watch({ device: keep });
  }

  private read(): void {
    for (const [note, text] of this.store.read('notes', 'daemon')) {
      if (!note.startsWith(NOTE)) continue;
      const version: StoredVersion = JSON.parse(text);
      const file = nameAmong(this.paths, version.file);
      if (file !== undefined) this.stored.set(note.slice(NOTE.length), { ...version, file });
    }
  }

  private async rebuild(name: string): Promise<Device | undefined> {
    const version = this.stored.get(name);
    return (
      version &&
      rebuildDevice(version.source, version.file, this.location).catch((error) => void this.complain(name, error))
    );
  }

  private announce({ name, file }: Device): void {
    this.log.warn({ machine: name, file }, `${name} runs its last good version, as ${file} did not load.`);
  }

  private complain(name: string, error: unknown): void {
    this.log.error({ machine: name }, `The last good version of ${name} cannot run either: ${causeOf(error)}`);
  }
}
