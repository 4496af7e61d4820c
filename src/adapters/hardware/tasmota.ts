import { member } from '../../expression/values.js';
import { meaningOf, readingMeaning } from './meaning.js';
import {
  equalTo,
  type HardwareItem,
  type HardwareOffer,
  isSound,
  LEVEL,
  listAt,
  mqttInput,
  pathExpression,
  textAt,
} from './offer.js';
import { presetTaking } from './presets.js';
import { leavesOf } from './topics.js';

/** The kinds of output in `rl`. A shutter takes two places, and its relays must never be switched by themselves. */
const [RELAY, LIGHT, SHUTTER] = [1, 2, 3];
const MOST_OUTPUTS = 32;

const UNITS: Readonly<Record<string, string>> = {
  Humidity: '%',
  Illuminance: 'lx',
  Power: 'W',
  Voltage: 'V',
  Current: 'A',
  Total: 'kWh',
  Today: 'kWh',
  Yesterday: 'kWh',
};

interface TasmotaTopics {
  readonly command: string;
  readonly status: string;
  readonly telemetry: string;
}

/** Each ends in a `/`. */
function topicsOf(config: unknown): TasmotaTopics | undefined {
  const [topic, pattern] = [textAt(config, 't'), textAt(config, 'ft')];
  if (topic === undefined || pattern === undefined) return undefined;
  const [command = '', status = '', telemetry = ''] = ['cmnd', 'stat', 'tele'].map((usual, at) => {
    const parts: Readonly<Record<string, string | undefined>> = {
      prefix: textAt(member(config, 'tp'), at) ?? usual,
      topic,
      hostname: textAt(config, 'hn'),
      id: textAt(config, 'mac')?.slice(-6),
    };
    return pattern.replace(/%(prefix|topic|hostname|id)%/g, (all, name) => parts[name] ?? all).replace(/\/?$/, '/');
  });
  return { command, status, telemetry };
}

const option = (config: unknown, number: number): boolean => member(member(config, 'so'), String(number)) === 1;

const stateWords = (config: unknown): string[] =>
  ['OFF', 'ON'].map((usual, at) => textAt(member(config, 'state'), at) ?? usual);

function outputsOf(config: unknown, { command, status, telemetry }: TasmotaTopics): HardwareOffer[] {
  const kinds = listAt(config, 'rl').slice(0, MOST_OUTPUTS);
  const numbered = kinds.filter((kind) => kind !== 0).length > 1 || option(config, 26);
  const [off, on] = stateWords(config);
  const availability = `${telemetry}LWT`;
  const result = (name: string): string => status + (option(config, 4) ? name.toUpperCase() : 'RESULT');
  const relays = kinds.flatMap((kind, at): HardwareOffer[] => {
    if (kind !== RELAY && kind !== LIGHT) return [];
    const power = numbered ? `POWER${at + 1}` : 'POWER';
    const named = textAt(member(config, 'fn'), at);
    const own = named === 'Tasmota' || named === textAt(config, 'dn') ? undefined : named;
    const label = own ?? `${kind === LIGHT ? 'Light' : 'Relay'}${numbered ? ` ${at + 1}` : ''}`;
    const meaning = kind === LIGHT || option(config, 30) ? 'light' : (meaningOf('output', named ?? '') ?? 'relay');
    const report = { mqtt: status + power };
    const preset = on === 'ON' && off === 'OFF' ? presetTaking(command + power) : undefined;
    const confirm = on === 'ON' && off === 'OFF' ? report : { ...report, on, off };
    const fits = preset?.report?.mqtt === report.mqtt && availability === `tele/${preset.keys.tasmota}/LWT`;
    const keys = fits ? preset.keys : { publish: command + power, confirm, availability };
    const value = equalTo('payload', on);
    return [
      { role: 'output', label, type: 'switch', meaning, keys, report },
      { role: 'input', label: `${label} is on`, type: 'switch', keys: { ...report, value } },
    ];
  });
  const dimmed = { mqtt: result('Dimmer'), value: 'payload.Dimmer' };
  const dimmer: HardwareOffer = {
    role: 'output',
    label: 'Brightness',
    type: 'number',
    meaning: 'light',
    unit: '%',
    keys: { publish: `${command}Dimmer`, payload: LEVEL, safe: 0, confirm: dimmed, availability },
    report: dimmed,
  };
  const shutters = Array.from(
    { length: kinds.filter((kind) => kind === SHUTTER).length >> 1 },
    (_, at): HardwareOffer => ({
      role: 'output',
      label: `Position of shutter ${at + 1}`,
      type: 'number',
      meaning: 'cover',
      unit: '%',
      keys: { publish: `${command}ShutterPosition${at + 1}`, payload: LEVEL, safe: 100, availability },
    }),
  );
  return [...relays, ...(kinds.includes(LIGHT) && Number(member(config, 'lt_st')) > 0 ? [dimmer] : []), ...shutters];
}

/** Buttons and switches speak for themselves only once SetOption73 and SetOption114 have parted them from the relays. */
function controlsOf(config: unknown, { status }: TasmotaTopics): HardwareOffer[] {
  const [, on] = stateWords(config);
  const says = (name: string, word: unknown): HardwareOffer['keys'] => ({
    mqtt: status + (option(config, 4) ? name.toUpperCase() : 'RESULT'),
    value: equalTo(pathExpression([name, 'Action']), word),
  });
  const buttons = (option(config, 73) ? listAt(config, 'btn') : []).flatMap((present, at) =>
    (present === 1 ? ['SINGLE', 'DOUBLE', 'HOLD'] : []).map(
      (word): HardwareOffer => ({
        role: 'input',
        label: `Button ${at + 1} ${word.toLowerCase()}`,
        type: 'press',
        meaning: 'press',
        keys: says(`Button${at + 1}`, word),
      }),
    ),
  );
  // Only in these modes does it say ON and OFF. In the others it says TOGGLE.
  const switches = (option(config, 114) ? listAt(config, 'swc') : []).flatMap((mode, at): HardwareOffer[] => {
    const name = textAt(member(config, 'swn'), at) ?? `Switch${at + 1}`;
    const meaning = readingMeaning(name, false);
    return mode === 1 || mode === 2
      ? [{ role: 'input', label: `${name} is on`, type: 'switch', meaning, keys: says(name, on) }]
      : [];
  });
  return [...buttons, ...switches];
}

function sensorsOf(sample: unknown, { telemetry }: TasmotaTopics): HardwareOffer[] {
  const degrees = `°${textAt(sample, 'TempUnit') ?? 'C'}`;
  return leavesOf(sample).flatMap(({ path, value }): HardwareOffer[] => {
    const name = String(path.findLast((key) => typeof key === 'string'));
    if (typeof value !== 'number') return [];
    const meaning = readingMeaning(name, true);
    const unit = meaning === 'temperature' ? degrees : Object.hasOwn(UNITS, name) ? UNITS[name] : undefined;
    const keys = mqttInput(`${telemetry}SENSOR`, pathExpression(path));
    return [{ role: 'input', label: path.join(' '), type: 'number', meaning, unit, keys }];
  });
}

/** Reads the messages on `tasmota/discovery/<MAC>/config` and `…/sensors`. */
export function tasmotaDevice(mac: string, config: unknown, sensors: unknown): HardwareItem[] {
  const topics = topicsOf(config);
  if (topics === undefined) return [];
  const keys = { mqtt: `${topics.telemetry}STATE` };
  const offers: HardwareOffer[] = [
    ...outputsOf(config, topics),
    ...controlsOf(config, topics),
    ...sensorsOf(member(sensors, 'sn'), topics),
    { role: 'input', label: 'Its regular report', type: 'message', meaning: 'alive', minor: true, keys },
  ];
  const [named, topic = mac] = [textAt(config, 'dn'), textAt(config, 't')];
  const name = named === undefined || named === 'Tasmota' ? topic : named;
  const about = [textAt(config, 'md'), name === topic ? undefined : topic].filter(Boolean).join(' · ');
  return [{ id: `tasmota/${mac}`, origin: 'Tasmota', name, about: about || undefined, offers: offers.filter(isSound) }];
}
