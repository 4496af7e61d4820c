import { mkdirSync, statSync } from 'node:fs';
import type { SecondClient } from '../../../adapters/mqtt/connection/second-client.js';
import type { BrokerSettings } from '../../../adapters/mqtt/settings.js';
import { CODE_FILE, YAML_FILE } from '../../../device/load/files.js';
import { causeOf } from '../../../device/problem.js';
import type { Location } from '../../../device/time/location.js';

/** What editing in the browser needs of its daemon. */
export interface EditOptions {
  /** The one of `paths` whose files are edited. */
  readonly folder: string;
  /** Every file and folder of devices that the daemon was given. */
  readonly paths: readonly string[];
  /** Where earlier versions are kept. Without it, they last as long as the daemon. */
  readonly data?: string;
  readonly maxBytes?: number;
  readonly location?: Location;
  readonly sysfs?: string;
  /** Where the pickers look for hardware. They show none of these passwords and tokens. */
  readonly hardware: {
    readonly broker: BrokerSettings;
    /** Absent with the embedded broker, which takes any number. */
    readonly secondClient?: SecondClient;
    readonly homeAssistant?: { readonly url: string; readonly token: string | undefined };
    readonly discoveryPrefix?: string;
    readonly httpToken?: string;
  };
  /** Resolves once the daemon has looked at its files again. */
  reload(): Promise<void>;
}

/** The first folder among `paths`. One that is not there yet is made. */
export function folderToEdit(paths: readonly string[]): string {
  const folder = paths.find(
    (path) =>
      statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? !(YAML_FILE.test(path) || CODE_FILE.test(path)),
  );
  if (folder === undefined) throw new Error('--edit needs a folder of devices, as in "ufsm run devices --edit"');
  try {
    mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw new Error(`--edit cannot make the folder ${folder} (${causeOf(error)}); make it, or name another`);
  }
  return folder;
}
