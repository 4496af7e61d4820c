import type { FormField } from '../../../../../device/blueprints/form.js';
import { looksLikeEntity } from '../../../../../device/home-assistant/entity.js';
import { isList, isRecord, type YamlRecord, type YamlValue } from '../../yaml/source.js';
import { plainValue } from './device-text.js';

/** What an output has that is about the load, and so stays when its hardware is swapped. */
const LIMITS = ['maxOn', 'minOn', 'minOff', 'onStop'];

/** One value alone is a list of one. */
export const itemsOf = (value: YamlValue | undefined): readonly YamlValue[] =>
  value === undefined || value === null ? [] : isList(value) ? value : [value];

export const fromItems = (items: readonly YamlValue[]): YamlValue | undefined => (items.length > 1 ? items : items[0]);

/** The map that a bare topic or entity stands for. */
export function keysOf(value: YamlValue | undefined): YamlRecord {
  if (typeof value === 'string') return looksLikeEntity(value) ? { homeassistant: value } : { mqtt: value };
  return isRecord(value) ? value : {};
}

/** The bare topic or entity, where that says the same. */
function shortest(keys: YamlRecord): YamlValue {
  const [only, ...more] = Object.values(keys);
  return more.length === 0 && typeof only === 'string' && JSON.stringify(keysOf(only)) === JSON.stringify(keys)
    ? only
    : keys;
}

/** Whether its hardware has a timer that `cutoff` can arm. */
export const hasTimer = (keys: YamlRecord): boolean =>
  'tasmota' in keys || 'zigbee2mqtt' in keys || ('shelly' in keys && keys.generation !== 1);

/** Whether the blueprint sets the output to a number, as its example does. */
export const takesLevels = ({ example }: FormField): boolean => typeof keysOf(plainValue(example)).safe === 'number';

/** What is written for the keys that a picker gave, in place of `old`. */
export function pickedValue(field: FormField, keys: YamlRecord, old?: YamlValue): YamlValue {
  if (field.type !== 'output') return shortest(keys);
  const before = keysOf(old);
  const kept = Object.entries(before).filter(([key]) => LIMITS.includes(key));
  // The blueprint's author advises a timer for this load. Some Zigbee devices mishandle theirs, so there it is opt-in.
  const advised = 'zigbee2mqtt' in keys ? undefined : keysOf(plainValue(field.example)).cutoff;
  const cutoff = hasTimer(keys) ? (before.cutoff ?? advised) : undefined;
  return shortest({ ...keys, ...(cutoff !== undefined && { cutoff }), ...Object.fromEntries(kept) });
}

const KINDS = new Map([
  ['zigbee2mqtt', 'Zigbee2MQTT'],
  ['tasmota', 'Tasmota'],
  ['shelly', 'Shelly'],
  ['esphome', 'ESPHome'],
  ['homeassistant', 'Home Assistant'],
  ['mqtt', ''],
  ['publish', ''],
]);

/** An input or an output in two lines: its name, and what tells more. */
export function describeHardware(value: YamlValue): { name: string; detail: string } {
  const keys = keysOf(value);
  const kind = Object.keys(keys).find((key) => KINDS.has(key)) ?? Object.keys(keys)[0] ?? '';
  const channel = keys.channel === undefined ? '' : `channel ${keys.channel}`;
  const sets = [keys.on, keys.payload].flatMap((payload) => (isRecord(payload) ? Object.keys(payload) : []));
  const named = itemsOf(keys[kind]).join(', ');
  const zigbee = /^zigbee2mqtt\/([^+#]+?)(?:\/set)?$/.exec(named)?.[1];
  const origin = KINDS.get(zigbee === undefined ? kind : 'zigbee2mqtt') ?? kind;
  const detail = [origin, channel, typeof keys.value === 'string' ? keys.value : '', ...sets];
  return { name: zigbee ?? named, detail: detail.filter(Boolean).join(' · ') };
}
