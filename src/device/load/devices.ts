import { parse } from 'node:path';
import type { Device } from '../device.js';
import { DeviceError, type Problem } from '../problem.js';
import type { Location } from '../time/location.js';
import { findDeviceFiles, YAML_FILE } from './files.js';
import { type LoadOptions, problemsOf, readDeviceFile } from './read.js';
import { NotADevice, type SourceCode } from './source.js';
import { fileText } from './text.js';

export { findDeviceFiles, isDeviceFile } from './files.js';
export type { LoadOptions } from './read.js';

/** File → its device, even one that lost its name to another, or else what is wrong with it: for a blueprint, nothing. */
export type Outcomes = ReadonlyMap<string, Device | readonly Problem[]>;

/** Makes a device from what `file` once held, without reading that. */
export async function rebuildDevice(source: SourceCode, file: string, location?: Location): Promise<Device> {
  if (typeof source !== 'string' && 'code' in source)
    return (await import('./typescript/device.js')).importBundle(source, file, location);
  const { text, blueprints } = typeof source === 'string' ? { text: source, blueprints: [] } : source;
  return (await import('./yaml/device.js')).loadYamlDevice(text, file, { location }, blueprints);
}

/** Loads one YAML, TypeScript or JavaScript file. Whatever is wrong with it is thrown as a `DeviceError`. */
export async function loadDevice(file: string, options: LoadOptions = {}): Promise<Device> {
  try {
    const text = fileText(options.sandbox?.read(file) ?? readDeviceFile(file, options.maxBytes), file);
    if (YAML_FILE.test(file)) return await (await import('./yaml/device.js')).loadYamlDevice(text, file, options);
    return await (await import('./typescript/device.js')).importDevice(file, undefined, options);
  } catch (error) {
    throw error instanceof DeviceError ? error : new DeviceError(problemsOf(file, error));
  }
}

export function nameTaken({ name, file = name }: Device, owner: Device): Problem {
  return { place: { file }, message: `the name "${name}" is already that of ${owner.file}; give this device another` };
}

const isNamedForFile = ({ name, file = '' }: Device): boolean => parse(file).name.toLowerCase() === name.toLowerCase();

/** Loads the devices in files and folders. A file with problems is left out, and the others load. */
export async function loadDevices(
  paths: readonly string[],
  options?: LoadOptions,
): Promise<{ devices: Device[]; problems: Problem[]; outcomes: Outcomes }> {
  const files = findDeviceFiles(paths);
  const attempt = async (file: string): Promise<[string, Device | readonly Problem[]]> => [
    file,
    await loadDevice(file, options).catch((error: unknown) =>
      error instanceof NotADevice ? [] : problemsOf(file, error),
    ),
  ];
  const outcomes = new Map(await Promise.all(files.map(attempt)));
  const loaded = [...outcomes.values()].flatMap((outcome) => ('name' in outcome ? [outcome] : []));
  const problems = [...outcomes.values()].flatMap((outcome) => ('name' in outcome ? [] : outcome));

  // "heater copy.yaml" sorts before "heater.yaml", and must not take its name.
  const owners = new Map<string, Device>();
  for (const device of [...loaded.filter(isNamedForFile), ...loaded.filter((device) => !isNamedForFile(device))]) {
    const owner = owners.get(device.name);
    if (owner === undefined) owners.set(device.name, device);
    else problems.push(nameTaken(device, owner));
  }
  return { devices: loaded.filter((device) => owners.get(device.name) === device), problems, outcomes };
}
