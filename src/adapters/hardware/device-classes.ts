import { type Meaning, meaningOf, readingMeaning } from './meaning.js';

const BINARY = new Map<string, Meaning>([
  ['motion', 'motion'],
  ['occupancy', 'motion'],
  ['presence', 'presence'],
  ['door', 'open'],
  ['garage_door', 'open'],
  ['window', 'open'],
  ['opening', 'open'],
  ['moisture', 'leak'],
  ['smoke', 'smoke'],
  ['gas', 'smoke'],
  ['carbon_monoxide', 'smoke'],
]);

const NUMERIC = new Map<string, Meaning>([
  ['temperature', 'temperature'],
  ['humidity', 'humidity'],
  ['illuminance', 'illuminance'],
  ['power', 'power'],
  ['battery', 'battery'],
  ['moisture', 'soil'],
  ['wind_speed', 'wind'],
]);

/** What a sensor of Home Assistant means: by its device class, and by its name only if it has none. */
export function sensorMeaning(deviceClass: string | undefined, name: string, isNumber: boolean): Meaning | undefined {
  if (deviceClass !== undefined) return (isNumber ? NUMERIC : BINARY).get(deviceClass);
  const meaning = readingMeaning(name, isNumber);
  // A name does not say which way round a door's sensor is.
  return meaning === 'open' || meaning === 'closed' ? undefined : meaning;
}

const DOMAINS = new Map<string, Meaning>([
  ['light', 'light'],
  ['fan', 'fan'],
  ['cover', 'cover'],
  ['valve', 'valve'],
  ['siren', 'siren'],
  ['lock', 'lock'],
  ['climate', 'heater'],
  ['water_heater', 'heater'],
]);

export const loadMeaning = (domain: string, name: string): Meaning | undefined =>
  domain === 'switch' ? (meaningOf('output', name) ?? 'relay') : DOMAINS.get(domain);
