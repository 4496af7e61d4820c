import { member } from '../../../expression/values.js';
import type { Meaning } from '../meaning.js';
import { type HardwareOffer, LEVEL, textAt } from '../offer.js';
import { isState, labelled, pairOf, valuesOf, wordsFor, type ZigbeeAddress, type ZigbeeFeature } from './features.js';

/** The preset's keys, if its topics and payloads are this switch's. */
function presetKeys({ base, name }: ZigbeeAddress, property: string): HardwareOffer['keys'] | undefined {
  const [fits, channel] = /^state(?:_(\w+))?$/.exec(property) ?? [];
  if (!fits || base !== 'zigbee2mqtt' || /^zigbee2mqtt\/|\/set$|^\/|\/$/.test(name)) return undefined;
  if (channel === undefined) return { zigbee2mqtt: name };
  return { zigbee2mqtt: name, channel: /^[1-9]\d{0,5}$/.test(channel) ? Number(channel) : channel };
}

function switchKeys(address: ZigbeeAddress, feature: ZigbeeFeature, on: unknown, off: unknown): HardwareOffer['keys'] {
  const { property, published, value } = feature;
  const { topic } = address;
  const preset = published && on === 'ON' && off === 'OFF' ? presetKeys(address, property) : undefined;
  // A cover's state follows its position, and some end on STOP, so no report would be sure to confirm it.
  const check = published && feature.group !== 'cover' ? { confirm: { mqtt: topic, value, on, off } } : { renew: '1h' };
  return preset ?? { publish: `${topic}/set`, on: { [property]: on }, off: { [property]: off }, ...check };
}

/** @param described What the device's own description makes it, such as a valve. */
export function outputsOf(
  address: ZigbeeAddress,
  feature: ZigbeeFeature,
  all: readonly ZigbeeFeature[],
  described: Meaning | undefined,
): HardwareOffer[] {
  const { type, name, property, group, value, expose, published } = feature;
  const base = { role: 'output', report: published ? { mqtt: address.topic, value } : undefined } as const;
  const switched = (words: string, meaning: Meaning | undefined, on: unknown, off: unknown): HardwareOffer => ({
    ...base,
    label: labelled(feature, words),
    type: 'switch',
    meaning,
    minor: meaning === undefined,
    keys: switchKeys(address, feature, on, off),
  });
  const level = (words: string, meaning: Meaning, more: HardwareOffer['keys']): HardwareOffer => ({
    ...base,
    label: labelled(feature, words),
    type: 'number',
    meaning,
    unit: textAt(expose, 'unit'),
    keys: { publish: `${address.topic}/set`, payload: { [property]: LEVEL }, ...more },
  });
  const confirmed = (by: string): HardwareOffer['keys'] =>
    published ? { confirm: { mqtt: address.topic, value: by } } : { renew: '1h' };

  const pair = type === 'binary' ? pairOf(feature) : undefined;
  const has = (...wanted: string[]): boolean => wanted.every((one) => valuesOf(feature).includes(one));
  // The safe level is off, so off must be locked, as it is for a lock of Home Assistant.
  if (pair !== undefined && group === 'lock') return [switched('unlocked while on', 'lock', pair[1], pair[0])];
  if (pair !== undefined && isState(feature)) {
    const meaning = group === 'light' || group === 'fan' ? group : (described ?? 'relay');
    return [switched(group === 'light' || group === 'fan' ? group : 'switch', meaning, ...pair)];
  }
  if (pair !== undefined && !feature.aside && !/reset|calibrat/.test(name))
    return [switched(wordsFor(feature), name === 'alarm' ? 'siren' : undefined, ...pair)];
  if (group === 'cover' && name === 'state' && has('OPEN', 'CLOSE'))
    return [switched('closed while on', 'cover', 'CLOSE', 'OPEN'), switched('open while on', 'cover', 'OPEN', 'CLOSE')];
  if (group === 'climate' && name === 'system_mode' && has('heat', 'off'))
    return [switched('heating while on', 'heater', 'heat', 'off')];
  if (type !== 'numeric') return [];
  if (group === 'cover' && name === 'position') return [level('position', 'cover', { safe: 100, renew: '1h' })];
  if (group === 'light' && name === 'brightness') {
    // A lamp that is off goes on reporting the brightness that it had.
    const state = all.find((other) => other.group === group && other.endpoint === feature.endpoint && isState(other));
    const shown = state === undefined ? value : `${state.value} == "OFF" ? 0 : ${value}`;
    return [
      level(`brightness, 0 to ${Number(member(expose, 'value_max')) || 254}`, 'light', {
        safe: 0,
        ...confirmed(shown),
      }),
    ];
  }
  const least = member(expose, 'value_min');
  const varies = typeof least === 'number' && least !== member(expose, 'value_max');
  if (group === 'climate' && /^(occupied|current)_heating_setpoint$/.test(name) && varies)
    return [level('target temperature', 'heater', { safe: least, ...confirmed(value) })];
  return [];
}
