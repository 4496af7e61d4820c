// The page imports this too, to put fitting hardware first. It needs nothing of Node.

/** The first that matches a name counts, so a narrow word comes before a wide one. */
const INPUTS = {
  battery: /^batter(y|ies)( (level|percent(age)?))?$/,
  leak: /\b(leak|flood(ed)?|wet|rain)\b/,
  soil: /\b(soil|moisture)\b/,
  smoke: /\b(smoke|gas|carbon monoxide)\b/,
  motion: /\b(motion|occupancy|pir|movement)\b/,
  presence: /\b(presence|trackers?|person|people)\b/,
  press: /\b(buttons?|press(ed)?|action|click|(door)?bell)\b/,
  closed: /\b(closed|shut)\b/,
  open: /\b(doors?|windows?|open(ed|ing)?|contact|gate)\b/,
  temperature: /\b(temp(erature)?|celsius|thermometer)\b/,
  humidity: /\bhumidity\b/,
  illuminance: /\b(lux|illuminance)\b/,
  power: /\b(power|watts?|export)\b/,
  wind: /\bwind\b/,
  code: /\b(keypad|code)\b/,
  alive: /\bdevices\b/,
} as const;

const OUTPUTS = {
  light: /\b(lights?|lamps?|bulb|dimmer)\b/,
  valve: /\b(valve|zone|sprinkler|irrigation|watering)\b/,
  cover: /\b(cover|blind|shutter|awning|curtain)\b/,
  fan: /\bfan\b/,
  siren: /\b(siren|alarm|horn)\b/,
  lock: /\block\b/,
  heater: /\b(heater|heating|boiler|radiator|thermostat)\b/,
  relay: /\b(relay|switch|plug|socket|outlet|pump|load|opener)\b/,
} as const;

const ACTIONS = { notify: /\b(notify|notification|message|tell)\b/ } as const;

const WORDS = { input: INPUTS, output: OUTPUTS, action: ACTIONS } as const;

export type OfferRole = keyof typeof WORDS;

/** What a piece of hardware senses or is. */
export type Meaning = keyof typeof INPUTS | keyof typeof OUTPUTS | keyof typeof ACTIONS;

/** `darkBelow`, `water_leak` and `zone1` as lower-case words. */
export const wordsOf = (name: string): string =>
  name
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .replace(/([a-zA-Z]{3})(\d)/g, '$1 $2')
    .replace(/[_.-]+/g, ' ')
    .trim()
    .toLowerCase();

export const capitalised = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

export function meaningOf(role: OfferRole, name: string): Meaning | undefined {
  const words = wordsOf(name);
  // The keys of those tables are the meanings.
  return Object.entries<RegExp>(WORDS[role]).find(([, pattern]) => pattern.test(words))?.[0] as Meaning | undefined;
}

/** The meanings of readings that are numbers. */
export const MEASURES: readonly Meaning[] = [
  'battery',
  'soil',
  'temperature',
  'humidity',
  'illuminance',
  'power',
  'wind',
];

/** Names that hold a telling word and are about something else, such as `color_temp` and `power_outage_count`. */
const BESIDE =
  /\b(colou?r|outage|count|factor|apparent|reactive|calibration|offset|threshold|limit|min|max|setpoint|timeout|sensitivity|delay|unit|mode|detection|fault|test|tamper|device|cpu)\b/;

/** What a reading of that name means, if it is the kind of value that the meaning needs. */
export function readingMeaning(name: string, isNumber: boolean): Meaning | undefined {
  const meaning = BESIDE.test(wordsOf(name)) ? undefined : meaningOf('input', name);
  return meaning !== undefined && MEASURES.includes(meaning) === isNumber ? meaning : undefined;
}
