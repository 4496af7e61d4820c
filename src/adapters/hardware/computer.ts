import { type Discovered, discover } from '../sources/discovery.js';
import { readLoad, readMemory } from '../sources/sensors/host/read.js';
import { readingMeaning } from './meaning.js';
import type { HardwareItem, HardwareOffer } from './offer.js';

const MEANINGS = new Map<unknown, HardwareOffer['meaning']>([
  ['°C', 'temperature'],
  ['lx', 'illuminance'],
]);

function offersOf({ kind, name, value, unit, input }: Discovered): HardwareOffer[] {
  // The event is the device's to name, and the interval is the default.
  const { event: _event, data: _data, press: _press, every: _every, ...keys } = input;
  if (kind === 'keys') return [{ role: 'input', label: 'The name of each key', type: 'text', keys }];
  if (kind === 'gpio') {
    const line = { gpio: keys.gpio, ...(keys.chip !== undefined && { chip: keys.chip }) };
    return [
      { role: 'input', label: 'Switch to ground', type: 'switch', keys },
      { role: 'input', label: 'High', type: 'switch', keys: line },
      { role: 'output', label: 'High while on', type: 'switch', keys: line },
      { role: 'output', label: 'Low while on', type: 'switch', keys: { ...line, activeLow: true } },
    ];
  }
  // The processor's own thermometers say nothing of a room.
  const meaning =
    kind === 'thermal' || /cpu|core|nvme/i.test(name)
      ? undefined
      : (MEANINGS.get(unit) ?? readingMeaning(name.replace('relative', ' '), true));
  return [{ role: 'input', label: 'Reading', type: 'number', meaning, unit, keys, now: value?.toString() }];
}

/** This computer's sensors, lines and keyboards, each read once. */
export async function computerItems(sysfs: string): Promise<HardwareItem[]> {
  const { found } = await discover(sysfs);
  const origin = 'This computer';
  const measure = (label: string, host: string, value: number): HardwareOffer => ({
    role: 'input',
    label,
    type: 'number',
    unit: '%',
    keys: { host },
    now: String(value),
  });
  const own = [measure('Load', 'load', readLoad()), measure('Memory in use', 'memory', readMemory())];
  return [
    ...found.map(
      (one): HardwareItem => ({
        id: `computer/${one.kind}/${JSON.stringify(one.input)}`,
        origin,
        name: one.name,
        about: one.kind,
        problem: one.problem,
        offers: offersOf(one),
      }),
    ),
    { id: 'computer/host', origin, name: 'Processor and memory', offers: own },
  ];
}
