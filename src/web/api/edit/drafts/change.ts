import { realpathSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { YamlSource } from '../../../../device/load/source.js';
import type { Location } from '../../../../device/time/location.js';

export interface RunningDevice {
  readonly name: string;
  readonly file?: string;
  /** Absent for one written in code. */
  readonly yaml?: YamlSource;
  /** The user's other files that it was made from. */
  readonly imports: readonly string[];
}

/** A change to one file, and the daemon that it is meant for. It is plain data. */
export interface FileChange {
  readonly folder: string;
  readonly paths: readonly string[];
  readonly maxBytes: number;
  readonly location?: Location;
  readonly name: string;
  /** Absent if the file is to be deleted. */
  readonly text?: string;
  readonly running: readonly RunningDevice[];
  /** Filters for the messages that carry a secret. Never to be shown, as one may hold a secret itself. */
  readonly secretTopics: readonly string[];
  /** The secrets that could be guessed, each by the name of its variable. */
  readonly shortSecrets: readonly string[];
}

/** A file that is not there goes by the real path of its folder. */
function identityOf(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return dirname(path) === path ? resolve(path) : join(identityOf(dirname(path)), basename(path));
  }
}

export const isSameFile = (one: string, other: string): boolean => identityOf(one) === identityOf(other);
