import { compileDevice } from '../../compile/device.js';
import type { Device } from '../../device.js';
import { DeviceError } from '../../problem.js';
import { withStandIns } from '../../secrets/gather.js';
import type { Location } from '../../time/location.js';
import type { LoadOptions } from '../read.js';
import { type BlueprintSource, deviceSources, needsExpanding } from '../source.js';
import { blameCommas } from './commas.js';
import { readYaml } from './document.js';

/** Compiles the text of a YAML device. Throws a `DeviceError` with all its mistakes. */
export function parseYamlDevice(
  text: string,
  file: string,
  location?: Location,
  document = readYaml(text, file),
): Device {
  try {
    if (document.value === undefined) throw new DeviceError(document.problems);
    const device = compileDevice(document.value, file, document, location);
    deviceSources.set(device, text);
    return device;
  } catch (error) {
    throw blameCommas(error, document.cuts);
  }
}

/** As `parseYamlDevice`, for one that may have parameters. With `stored`, it reads no blueprint from the disk. */
export async function loadYamlDevice(
  text: string,
  file: string,
  options: LoadOptions,
  stored?: readonly BlueprintSource[],
): Promise<Device> {
  const document = readYaml(text, file);
  const standIns = options.sandbox?.standIns;
  if (!needsExpanding(document.value))
    return withStandIns(standIns, () => parseYamlDevice(text, file, options.location, document));
  const { compileExpanded } = await import('../../blueprints/expand.js');
  const { device, blueprints } = withStandIns(standIns, () =>
    compileExpanded(document.value, file, document, options, stored),
  );
  deviceSources.set(device, blueprints.length === 0 ? text : { text, blueprints });
  return device;
}
