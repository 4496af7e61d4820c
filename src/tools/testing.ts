import { fileURLToPath } from 'node:url';
import type { DeviceSpec } from '../device/define/device.js';
import type { Device } from '../device/device.js';
import { parseDuration } from '../device/duration.js';
import { loadDevice } from '../device/load/devices.js';
import { compileObject } from '../device/load/object.js';
import { requireNewNode } from '../device/platform/node-version.js';
import { checkLocation, type Location } from '../device/time/location.js';
import { Simulation } from './simulate/simulation.js';
import { DEFAULT_START, parseStart, startInstant } from './simulate/start-time.js';

export type { Simulation };

/** What `defineDevice` returns, or the path of a device file. */
type DeviceSource = string | URL | DeviceSpec | Device;

export interface SimulationOptions {
  /** When virtual time starts. Text with no zone is local. Default: Monday 2026-01-05 12:00. */
  readonly start?: string | Date;
  /** How long an async handler may take in real time before it counts as hung. Default `'2s'`. */
  readonly patience?: string;
  /** Every output has a simulated relay. With `'all'`, so has what is switched with `publish` and `confirm`. */
  readonly relays?: 'outputs' | 'all';
  /** For `sun`, in devices that give no `location`. */
  readonly location?: Location;
}

const isCompiled = (device: object): device is Device => 'states' in device && device.states instanceof Map;

async function deviceFrom(source: DeviceSource, location: Location | undefined): Promise<Device> {
  if (typeof source === 'string') return loadDevice(source, { location });
  if (source instanceof URL) return loadDevice(fileURLToPath(source), { location });
  return isCompiled(source) ? source : compileObject(source, location);
}

/**
 * Starts devices in virtual time. Nothing touches a broker, a sensor or the disk, so there is nothing to stop.
 *
 * ```ts
 * const heater = await simulate('devices/heater.yaml');
 * await heater.send('reading', { celsius: 18 });
 * await heater.wait('40m');
 * expect(heater.state).toBe('idle');
 * ```
 */
export async function simulate(
  devices: DeviceSource | readonly DeviceSource[],
  { start = DEFAULT_START, patience = '2s', relays, location }: SimulationOptions = {},
): Promise<Simulation> {
  requireNewNode();
  checkLocation(location);
  const loaded = await Promise.all([devices].flat().map((source) => deviceFrom(source, location)));
  if (loaded.length === 0) throw new Error('simulate needs at least one device');
  const twice = loaded.find(({ name }, index) => loaded.findIndex((other) => other.name === name) < index);
  if (twice !== undefined) throw new Error(`two devices are named "${twice.name}"`);
  const date = startInstant(parseStart(typeof start === 'string' ? start : start.toISOString()));
  return Simulation.start(loaded, { start: date, patience: parseDuration(patience), relays });
}
