import { isDeviceFile, SECRETS_FILE, YAML_FILE } from '../../../../device/load/files.js';

/** Well under what a file system takes, to leave room for the name of the temporary file. */
const MOST_BYTES = 200;
const PLAIN = /^[\p{L}\p{N}][\p{L}\p{M}\p{N} _.,()+@&'-]*$/u;
const SCENARIOS = /\.test\.ya?ml$/i;

export const holdsScenarios = (name: string): boolean => SCENARIOS.test(name);

/** Why a file of this name is not the browser's to read or write. Undefined for a device, a blueprint or scenarios. */
export function nameProblem(name: string): string | undefined {
  if (/[/\\]/.test(name)) return 'only files directly in the device folder can be edited here; give a name with no "/"';
  // Some file systems take "ſ" for "s".
  const folded = name.normalize('NFKC');
  if (SECRETS_FILE.test(folded)) return 'secrets can only be read and changed on the disk';
  if (!YAML_FILE.test(name)) return 'only files that end in .yaml or .yml can be edited here; code needs the disk';
  if (!PLAIN.test(name) || Buffer.byteLength(name) > MOST_BYTES)
    return `a file's name starts with a letter or a digit, goes on with those, spaces, "-", "_" or ".", and has at most ${MOST_BYTES} bytes`;
  if (isDeviceFile(folded.replace(SCENARIOS, '.yaml'))) return undefined;
  return 'ufsm takes a file of this name for a backup or for that of another program; choose another name';
}
