import { execFile, spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { CACHE } from '../../brokers/debian.mjs';

export const FOLDER = join(CACHE, 'pi');

/** Runs a program on the host, and gives what it printed. */
export async function host(program: string, args: readonly string[], cwd?: string): Promise<string> {
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
  return (await promisify(execFile)(program, args, { cwd, env, maxBuffer: 2 ** 26 })).stdout;
}

export const digest = (...parts: readonly (string | Buffer)[]): string =>
  parts
    .reduce((hash, part) => hash.update(part).update('\0'), createHash('sha256'))
    .digest('hex')
    .slice(0, 12);

/** Runs `work` while no other process has that lock. A process that dies lets go of it. */
export async function locked<Result>(name: string, work: () => Promise<Result>): Promise<Result> {
  mkdirSync(FOLDER, { recursive: true });
  const holder = spawn('flock', [join(FOLDER, `${name}.lock`), 'sh', '-c', 'echo; cat']);
  await once(holder, 'spawn');
  await once(holder.stdout, 'data');
  try {
    return await work();
  } finally {
    holder.stdin.end();
  }
}

/** Gives the cache's folder of that name. `fill` makes its contents once, however many processes ask. */
export async function cached(name: string, fill: (folder: string) => Promise<unknown>): Promise<string> {
  const folder = join(FOLDER, name);
  if (existsSync(folder)) return folder;
  return locked(name, async () => {
    if (existsSync(folder)) return folder;
    const partial = `${folder}.partial`;
    rmSync(partial, { recursive: true, force: true });
    mkdirSync(partial);
    await fill(partial);
    renameSync(partial, folder);
    return folder;
  });
}
