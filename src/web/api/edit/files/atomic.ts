import { randomBytes } from 'node:crypto';
import type { Stats } from 'node:fs';
import { open, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';

/** Makes a rename or a removal last. Some file systems cannot, and have done the work all the same. */
export async function syncFolder(folder: string): Promise<void> {
  const handle = await open(folder, 'r').catch(() => undefined);
  await handle?.sync().catch(() => {});
  await handle?.close();
}

/** Hidden, and no YAML, so that nothing takes it for a device. */
export const TEMPORARY = /^\.ufsm-[\da-f]{12}\.tmp$/;

/** Writes and syncs a file beside `path`, with the mode and owner of `like`, for `move` to put in place. */
export async function writeAtomically(
  path: string,
  bytes: Uint8Array,
  like: Pick<Stats, 'mode' | 'uid' | 'gid'> | undefined,
  move: (temporary: string) => void | Promise<void>,
): Promise<void> {
  const temporary = join(dirname(path), `.ufsm-${randomBytes(6).toString('hex')}.tmp`);
  const handle = await open(temporary, 'wx', like === undefined ? 0o666 : 0o600);
  try {
    try {
      await handle.writeFile(bytes);
      if (like !== undefined) {
        // Only root may give a file away, and FAT has neither owners nor modes.
        await handle
          .chown(like.uid, like.gid)
          .catch(() => handle.chown(-1, like.gid))
          .catch(() => {});
        await handle.chmod(like.mode & 0o777).catch(() => {});
      }
      await handle.sync();
    } finally {
      await handle.close();
    }
    await move(temporary);
  } finally {
    await rm(temporary, { force: true });
  }
  await syncFolder(dirname(path));
}
