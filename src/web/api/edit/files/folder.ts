import { createHash } from 'node:crypto';
import {
  accessSync,
  closeSync,
  constants,
  fstatSync,
  linkSync,
  openSync,
  readFileSync,
  renameSync,
  type Stats,
  statSync,
  unlinkSync,
} from 'node:fs';
import { readdir, rm } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { errorCode, systemCause } from '../../../../adapters/sources/system/sysfs.js';
import { secretsFileFor } from '../../../../device/secrets/file.js';
import { HttpError } from '../../http/answer.js';
import { syncFolder, TEMPORARY, writeAtomically } from './atomic.js';
import { nameProblem } from './names.js';

/** A file of the folder, as it was at one moment. */
export interface DiskFile {
  readonly bytes: Buffer;
  /** With its quotes, as in the header. */
  readonly etag: string;
  readonly stats: Stats;
}

export const etagOf = (bytes: Uint8Array): string =>
  `"${createHash('sha256').update(bytes).digest('hex').slice(0, 32)}"`;

export const conflict = (name: string, now: DiskFile | undefined): HttpError =>
  new HttpError(
    412,
    `${name} ${now ? 'has been changed' : 'has been deleted'} since it was read, and is left as it is; read it again`,
    now && { etag: now.etag },
  );

const LINK = 'is a link, which could lead out of the device folder; it can only be edited on the disk';

/** Undefined for a file that is not there, or may not be looked at. */
function statsOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

/** The YAML files directly in the device folder. Nothing else can be read or written through it. */
export class DeviceFolder {
  constructor(
    readonly path: string,
    readonly maxBytes = 1024 * 1024,
  ) {}

  /** The path as the daemon spells it. Throws for a name that is not the browser's to use. */
  pathOf(name: string): string {
    const problem = nameProblem(name);
    if (problem !== undefined) throw new HttpError(403, problem);
    return join(this.path, name);
  }

  /** The name of a file that is in the folder, and may be edited as far as its name goes. */
  nameOf(file: string | undefined): string | undefined {
    if (file === undefined || resolve(dirname(file)) !== resolve(this.path)) return undefined;
    return nameProblem(basename(file)) === undefined ? basename(file) : undefined;
  }

  async names(): Promise<string[]> {
    const names = await readdir(this.path).catch((error: unknown) => {
      throw new HttpError(503, `the device folder cannot be listed: ${systemCause(error)}`);
    });
    return names.filter((name) => nameProblem(name) === undefined).sort();
  }

  /** Undefined if there is no such file. All is judged on the open file, which nobody can swap for another. */
  read(name: string): DiskFile | undefined {
    const path = this.pathOf(name);
    let fd: number;
    try {
      fd = openSync(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK | constants.O_NOCTTY);
    } catch (error) {
      if (errorCode(error) === 'ENOENT') return undefined;
      throw new HttpError(
        403,
        `${name} ${errorCode(error) === 'ELOOP' ? LINK : `cannot be read: ${systemCause(error)}`}`,
      );
    }
    try {
      const stats = fstatSync(fd);
      if (!stats.isFile()) throw new HttpError(403, `${name} is not a regular file`);
      if (stats.nlink > 1) throw new HttpError(403, `${name} ${LINK}`);
      const secrets = statsOf(secretsFileFor(path));
      if (secrets?.ino === stats.ino && secrets.dev === stats.dev)
        throw new HttpError(403, `${name} holds the secrets, which can only be read and changed on the disk`);
      if (stats.size > this.maxBytes)
        throw new HttpError(403, `${name} has ${stats.size} bytes, and a device file may have ${this.maxBytes}`);
      const bytes = readFileSync(fd);
      return { bytes, etag: etagOf(bytes), stats };
    } finally {
      closeSync(fd);
    }
  }

  /** Why nothing can be saved, or not this file. A rename would replace a file that was made read-only on purpose. */
  whyReadOnly(name?: string): string | undefined {
    for (const path of [this.path, ...(name === undefined ? [] : [this.pathOf(name)])]) {
      try {
        accessSync(path, constants.W_OK);
      } catch (error) {
        const what = path === this.path ? 'the device folder' : name;
        if (errorCode(error) === 'EROFS')
          return `${what} is mounted read-only; with Compose set DEVICES_ACCESS=rw, and in a systemd unit remove ReadOnlyPaths`;
        if (errorCode(error) !== 'ENOENT')
          return `${what} is read-only for the user that runs ufsm (uid ${process.getuid?.()}); let that user write to it`;
      }
    }
    return undefined;
  }

  /** Replaces `old`, or makes the file if there was none. A reader sees the one or the other, even after a power cut. */
  async write(name: string, bytes: Uint8Array, old: DiskFile | undefined): Promise<void> {
    const path = this.pathOf(name);
    await this.changing(name, () =>
      writeAtomically(path, bytes, old?.stats, (temporary) => {
        // No await parts the last look from the move.
        this.expect(name, old);
        if (old !== undefined) return renameSync(temporary, path);
        try {
          // Unlike a rename, it fails if the name has just been taken.
          linkSync(temporary, path);
        } catch {
          this.expect(name, undefined);
          return renameSync(temporary, path);
        }
        unlinkSync(temporary);
      }),
    );
  }

  async remove(name: string, old: DiskFile): Promise<void> {
    await this.changing(name, async () => {
      this.expect(name, old);
      unlinkSync(this.pathOf(name));
      await syncFolder(this.path);
    });
  }

  /** Removes what a save that was cut short has left. */
  async sweep(): Promise<void> {
    const names = await readdir(this.path).catch(() => []);
    for (const name of names.filter((each) => TEMPORARY.test(each))) await rm(join(this.path, name)).catch(() => {});
  }

  private expect(name: string, old: DiskFile | undefined): void {
    const now = this.read(name);
    if (now?.etag !== old?.etag) throw conflict(name, now);
  }

  private async changing(name: string, change: () => Promise<void>): Promise<void> {
    try {
      await change();
    } catch (error) {
      const code = errorCode(error);
      if (code === undefined) throw error;
      const cause = code === 'EBUSY' ? 'it is mounted by itself; mount its folder instead' : systemCause(error);
      throw new HttpError(['ENOSPC', 'EDQUOT'].includes(code) ? 507 : 403, `${name} is left as it was: ${cause}`);
    }
  }
}
