import { readFileSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import type { ConfigNode } from '../compile/config-node.js';
import { causeOf, DeviceError, type Problem } from '../problem.js';
import type { StandIns } from '../secrets/gather.js';
import type { Location } from '../time/location.js';
import { CODE_FILE, COMPANION_FILE, fileMeantBy, SECRETS_FILE, YAML_FILE } from './files.js';

/** For YAML that is not trusted with the disk or with secrets. */
export interface Sandbox {
  /** In place of the disk, for every file but a shipped blueprint. It must throw for one that is not YAML. */
  read(file: string): Buffer;
  readonly standIns: StandIns;
}

export interface LoadOptions {
  /** A larger device file is refused. Default 1 MiB. */
  readonly maxBytes?: number;
  /** For a device that gives none. */
  readonly location?: Location;
  /** For a file that is a blueprint: the values of its parameters. Without them, a blueprint is refused. */
  readonly with?: ConfigNode | 'examples';
  readonly sandbox?: Sandbox;
}

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file or folder',
  ENOTDIR: 'there is no such file or folder',
  EACCES: 'this user has no permission to read it',
};

export function readDeviceFile(file: string, maxBytes = 1024 * 1024): Buffer {
  const stats = statSync(file);
  if (stats.isDirectory()) throw new Error('the folder cannot be listed; check its permissions');
  // Reading a pipe might never end.
  if (!stats.isFile()) throw new Error('it is not a regular file');
  if (COMPANION_FILE.test(basename(file)))
    throw new Error('its name marks it as a test or a declaration, not a device');
  if (SECRETS_FILE.test(basename(file))) throw new Error('it holds secrets, and is never read as a device');
  if (!YAML_FILE.test(file) && !CODE_FILE.test(file)) throw new Error('a device file ends in .yaml, .yml, .ts or .js');
  if (stats.size > maxBytes)
    throw new Error(`the file has ${stats.size} bytes, and a device file may have ${maxBytes}`);
  return readFileSync(file);
}

export function problemsOf(file: string, error: unknown): readonly Problem[] {
  if (error instanceof DeviceError) return error.problems;
  const code = error instanceof Error && 'code' in error ? String(error.code) : '';
  const meant = code === 'ENOENT' ? fileMeantBy(file) : undefined;
  const hint = meant === undefined ? '' : `; did you mean ${meant}?`;
  return [{ place: { file }, message: (CAUSES[code] ?? causeOf(error)) + hint }];
}
