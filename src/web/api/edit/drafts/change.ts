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
}
