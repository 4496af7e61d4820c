import { readSecrets, secretsFileFor, variableFor } from '../../../../device/secrets/file.js';

/** Every secret that a device of the folder could name, each with the name of its variable. */
export function folderSecrets(folder: string): [variable: string, value: string][] {
  const entries = Object.entries(process.env).filter(([name]) => name.startsWith('UFSM_SECRET_'));
  try {
    for (const [name, value] of readSecrets(secretsFileFor(`${folder}/device`)))
      if (process.env[variableFor(name)] === undefined) entries.push([variableFor(name), value]);
  } catch {
    // Those that are in use come from the running devices.
  }
  return entries.flatMap(([variable, value]) => (value ? [[variable, value]] : []));
}
