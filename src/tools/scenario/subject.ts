import { mapOf, nodeOf, partsOf, pieceOf } from '../../device/blueprints/piece.js';
import { type ConfigNode, isMap } from '../../device/compile/config-node.js';
import type { Device } from '../../device/device.js';
import { type LoadOptions, loadDevice } from '../../device/load/devices.js';
import { NotADevice } from '../../device/load/source.js';

/** For a blueprint that a scenario file loaded: the values that it gave. */
export const givenValues = new WeakMap<Device, unknown>();

/** Loads the device under test. A blueprint gets the values of the file's `with`, and over those a scenario's `own`. */
export async function loadSubject(
  file: string,
  given: ConfigNode,
  options: LoadOptions,
  own?: ConfigNode,
): Promise<Device> {
  const device = await loadDevice(file, options).catch((error: unknown) => {
    if (!(error instanceof NotADevice)) throw error;
  });
  const last = own ?? given;
  if (device !== undefined) {
    if (isMap(given.value) || own !== undefined)
      last.report(`"with" gives parameters to a blueprint, but ${file} is a device`, 'key');
    return device;
  }
  if (own !== undefined && !isMap(own.value)) own.report('"with" is a map of parameters, such as { delay: 2m }');
  const parts = [given, own].flatMap((node) =>
    node !== undefined && isMap(node.value) ? [...partsOf(pieceOf(node))] : [],
  );
  const values = nodeOf(mapOf(pieceOf(last), parts));
  const instance = await loadDevice(file, { ...options, with: values });
  givenValues.set(instance, values.value);
  return instance;
}
