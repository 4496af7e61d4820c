import { createHash } from 'node:crypto';
import { mkdir, readdir, readFile, rename, rm, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { writeAtomically } from './atomic.js';
import type { DiskFile } from './folder.js';

/** A text that a save replaced, or that was deleted. */
export interface EarlierVersion {
  readonly id: string;
  /** When it was replaced, in milliseconds since 1970. */
  readonly time: number;
  readonly size: number;
}

interface KeptVersion extends EarlierVersion {
  readonly name: string;
  /** Only without a data folder. */
  readonly bytes?: Buffer;
}

const MOST = { ofOneFile: 20, inAll: 1000, bytes: 16 * 1024 * 1024 };

/** `<number>-<time>-<name>`. The number gives the order, as a Pi's clock can go back. */
const KEPT = /^(\d+)-(\d+)-(.+)$/;

/** The earlier versions of a folder's files, as plain files that can also be copied back by hand. */
export class Versions {
  private readonly folder: string | undefined;
  /** Newest first. */
  private kept: Promise<KeptVersion[]> | undefined;

  constructor(data: string | undefined, devices: string) {
    // One data folder may serve several device folders in turn.
    const id = createHash('sha256').update(resolve(devices)).digest('hex').slice(0, 8);
    this.folder = data && join(data, 'versions', id);
  }

  async list(name: string): Promise<EarlierVersion[]> {
    return (await this.all()).filter((one) => one.name === name).map(({ id, time, size }) => ({ id, time, size }));
  }

  /** Each name that has a version, with the time of its newest. */
  async names(): Promise<Map<string, number>> {
    return new Map((await this.all()).toReversed().map(({ name, time }) => [name, time]));
  }

  async read(name: string, id: string): Promise<Buffer | undefined> {
    const version = (await this.all()).find((one) => one.name === name && one.id === id);
    return version && (version.bytes ?? readFile(this.pathOf(version)).catch(() => undefined));
  }

  /** Resolves once it is on the disk. Calls must take turns. */
  async keep(name: string, { bytes, stats }: DiskFile): Promise<void> {
    const all = await this.all();
    const newest = all.find((one) => one.name === name);
    if (newest !== undefined && (await this.read(name, newest.id))?.equals(bytes)) return;
    const version = { name, id: String(Number(all[0]?.id ?? 0) + 1), time: Date.now(), size: bytes.length };
    if (this.folder !== undefined) {
      await mkdir(this.folder, { recursive: true, mode: 0o700 });
      const path = this.pathOf(version);
      await writeAtomically(path, bytes, { ...stats, uid: -1, gid: -1, mode: 0o600 }, (from) => rename(from, path));
    }
    all.unshift(this.folder === undefined ? { ...version, bytes } : version);
    await this.prune(all);
  }

  /** The oldest go first, but each file's newest version goes last: it may be all that is left of the file. */
  private async prune(all: KeptVersion[]): Promise<void> {
    const counts = new Map<string, number>();
    const ranked = all.map((version) => {
      const rank = counts.get(version.name) ?? 0;
      counts.set(version.name, rank + 1);
      return { version, rank };
    });
    const byWorth = [...ranked.filter(({ rank }) => rank === 0), ...ranked.filter(({ rank }) => rank > 0)];
    let [count, bytes] = [0, 0];
    for (const { version, rank } of byWorth) {
      const fits = rank < MOST.ofOneFile && count < MOST.inAll && bytes + version.size <= MOST.bytes;
      if (fits || count === 0) [count, bytes] = [count + 1, bytes + version.size];
      else {
        all.splice(all.indexOf(version), 1);
        if (this.folder !== undefined) await rm(this.pathOf(version), { force: true });
      }
    }
  }

  private pathOf({ id, time, name }: KeptVersion): string {
    return join(this.folder ?? '', `${id}-${time}-${name}`);
  }

  private all(): Promise<KeptVersion[]> {
    this.kept ??= this.load();
    return this.kept;
  }

  private async load(): Promise<KeptVersion[]> {
    const { folder } = this;
    if (folder === undefined) return [];
    const found: KeptVersion[] = [];
    for (const entry of await readdir(folder).catch(() => [])) {
      const [, id, time, name] = KEPT.exec(entry) ?? [];
      const stats = await stat(join(folder, entry)).catch(() => undefined);
      if (id && name && stats) found.push({ id, name, time: Number(time), size: stats.size });
    }
    return found.sort((a, b) => Number(b.id) - Number(a.id));
  }
}
