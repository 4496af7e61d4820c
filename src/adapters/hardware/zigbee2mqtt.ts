import { member } from '../../expression/values.js';
import { capitalised, type Meaning, meaningOf, readingMeaning, wordsOf } from './meaning.js';
import {
  equalTo,
  type HardwareItem,
  type HardwareOffer,
  isSound,
  LEVEL,
  listAt,
  pathExpression,
  textAt,
} from './offer.js';

/** The bits of an expose's `access`. */
const [PUBLISHED, SETTABLE] = [1, 2];
/** Their features lie at the top level of the payload. */
const GROUPS = /^(switch|light|cover|lock|fan|climate)$/;
const NOBODY = /^(none|absence|clear)$/i;

/** One property of a device's payload. */
interface ZigbeeFeature {
  readonly expose: unknown;
  readonly type: string;
  readonly name: string;
  readonly property: string;
  readonly group: string | undefined;
  readonly endpoint: string | undefined;
  readonly published: boolean;
  readonly settable: boolean;
  /** Zigbee2MQTT counts it as a setting or a diagnostic. */
  readonly aside: boolean;
  /** The expression that reads it. */
  readonly value: string;
}

interface ZigbeeAddress {
  readonly base: string;
  readonly name: string;
  readonly topic: string;
}

function featuresOf(exposes: readonly unknown[]): ZigbeeFeature[] {
  const read = (expose: unknown, group?: string): ZigbeeFeature[] => {
    const [type, property] = [textAt(expose, 'type'), textAt(expose, 'property')];
    if (type === undefined || property === undefined) return [];
    const access = Number(member(expose, 'access'));
    return [
      {
        expose,
        type,
        name: textAt(expose, 'name') ?? property,
        property,
        group,
        endpoint: textAt(expose, 'endpoint'),
        published: (access & PUBLISHED) !== 0,
        settable: (access & SETTABLE) !== 0,
        aside: textAt(expose, 'category') !== undefined,
        value: pathExpression([property]),
      },
    ];
  };
  return exposes.flatMap((expose) => {
    const type = textAt(expose, 'type') ?? '';
    return GROUPS.test(type) ? listAt(expose, 'features').flatMap((feature) => read(feature, type)) : read(expose);
  });
}

const labelled = ({ endpoint }: ZigbeeFeature, words: string): string =>
  capitalised(endpoint === undefined ? words : `${words} (${endpoint})`);

const isState = ({ name, property }: ZigbeeFeature): boolean => name === 'state' && /^state(_|$)/.test(property);

/** What to call it. A thermostat's `window_detection` is a switch whose name is "state". */
const wordsFor = (feature: ZigbeeFeature): string =>
  wordsOf(feature.name === 'state' && !isState(feature) ? feature.property : feature.name);

function valuesOf({ expose }: ZigbeeFeature): string[] {
  return listAt(expose, 'values').filter((value) => typeof value === 'string');
}

/** The values for on and off. They are any pair, so none is ever assumed. */
function pairOf({ expose }: ZigbeeFeature): readonly [unknown, unknown] | undefined {
  const pair = [member(expose, 'value_on'), member(expose, 'value_off')] as const;
  return pair.every((value) => /^(string|number|boolean)$/.test(typeof value)) ? pair : undefined;
}

type InputPart = Pick<HardwareOffer, 'label' | 'type' | 'meaning' | 'unit' | 'minor'> & { readonly value: string };

/** The values that say open and closed, if it is about a door or a window. */
function openingOf({ name }: ZigbeeFeature, pair: readonly [unknown, unknown]): readonly unknown[] | undefined {
  // Some definitions have this pair the other way round. The message is the same: a contact is true when closed.
  if (/^(garage_door_)?contact$/.test(name)) return typeof pair[0] === 'boolean' ? [false, true] : undefined;
  if (!/^(window|door)(_open|_state)?$/.test(name)) return undefined;
  const open = pair.findIndex((value) => /^open/i.test(String(value)));
  return open === 1 ? [pair[1], pair[0]] : open === 0 || name.endsWith('_open') ? pair : undefined;
}

function binaryInputs(feature: ZigbeeFeature): InputPart[] {
  const { value, aside, settable, group, name } = feature;
  const pair = pairOf(feature);
  if (pair === undefined) return [];
  const opening = aside ? undefined : openingOf(feature, pair);
  if (opening !== undefined) {
    const subject = name.startsWith('window') ? 'window ' : '';
    return (['open', 'closed'] as const).map((meaning, at) => ({
      label: labelled(feature, subject + meaning),
      type: 'switch',
      meaning,
      value: equalTo(value, opening[at]),
    }));
  }
  const [on] = pair;
  const words = on === true ? wordsFor(feature) : `${wordsFor(feature)} is ${on}`;
  const named = aside || settable ? undefined : readingMeaning(name, false);
  // A Zigbee presence sensor is a radar in a room. What is open or closed was settled above.
  const meaning = named === 'presence' ? 'motion' : named === 'open' || named === 'closed' ? undefined : named;
  const minor = aside || (settable && group === undefined);
  return [{ label: labelled(feature, words), type: 'switch', meaning, minor, value: equalTo(value, on) }];
}

/** A `*` in an action stands for the number of a button or a scene. */
function actionTest(value: string, action: string): string | undefined {
  const [start = '', end, ...more] = action.split('*');
  if (end === undefined) return equalTo(value, action);
  const tests = [
    ...(start === '' ? [] : [`${value}.startsWith(${JSON.stringify(start)})`]),
    ...(end === '' ? [] : [`${value}.endsWith(${JSON.stringify(end)})`]),
  ];
  return more.length > 0 || tests.length === 0 ? undefined : tests.join(' && ');
}

function enumInputs(feature: ZigbeeFeature): InputPart[] {
  const { value, name, aside, settable, group } = feature;
  const text = { label: labelled(feature, wordsFor(feature)), type: 'text', minor: true, value } as const;
  if (name === 'action') {
    const presses = valuesOf(feature).flatMap((action, at): InputPart[] => {
      const test = actionTest(value, action);
      // A remote can have a hundred actions, and the plain ones come first.
      const meaning = group === undefined && !/lock|unknown/.test(action) ? 'press' : undefined;
      const label = labelled(feature, `action ${action}`);
      return test === undefined ? [] : [{ label, type: 'press', meaning, minor: at >= 8, value: test }];
    });
    return [...presses, text];
  }
  const nobody = /presence|motion/.test(name) && !settable && valuesOf(feature).find((one) => NOBODY.test(one));
  if (!nobody) return [{ ...text, minor: aside || settable }];
  const label = labelled(feature, `${wordsFor(feature)} is not ${nobody}`);
  return [{ label, type: 'switch', meaning: 'motion', value: `${value} != ${JSON.stringify(nobody)}` }, text];
}

function inputsOf(feature: ZigbeeFeature): InputPart[] {
  const { type, name, value, aside, settable, expose } = feature;
  const label = labelled(feature, wordsFor(feature));
  if (type === 'binary') return binaryInputs(feature);
  if (type === 'enum') return enumInputs(feature);
  if (type === 'text') return [{ label, type: 'text', minor: true, value }];
  if (type !== 'numeric') return [];
  const meaning = settable ? undefined : readingMeaning(name, true);
  return [{ label, type: 'number', meaning, unit: textAt(expose, 'unit'), minor: aside || settable, value }];
}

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
function outputsOf(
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

function deviceItem(base: string, device: unknown): HardwareItem[] {
  const name = textAt(device, 'friendly_name');
  if (name === undefined || member(device, 'type') === 'Coordinator' || member(device, 'disabled') === true) return [];
  const definition = member(device, 'definition');
  const [vendor, model, description] = ['vendor', 'model', 'description'].map((key) => textAt(definition, key));
  const address = { base, name, topic: `${base}/${name}` };
  const features = featuresOf(listAt(definition, 'exposes'));
  const described = meaningOf('output', description ?? '');
  const isLoad = described === 'valve' || described === 'siren' || described === 'heater';
  const offers = features.flatMap((feature): HardwareOffer[] => [
    ...(feature.settable ? outputsOf(address, feature, features, isLoad ? described : undefined) : []),
    ...(feature.published ? inputsOf(feature) : []).map(
      ({ value, ...part }): HardwareOffer => ({ role: 'input', ...part, keys: { mqtt: address.topic, value } }),
    ),
  ]);
  const keys = { mqtt: address.topic };
  offers.push({ role: 'input', label: 'Any message', type: 'message', meaning: 'alive', minor: true, keys });
  return [
    {
      id: `${base}/${textAt(device, 'ieee_address') ?? name}`,
      origin: 'Zigbee2MQTT',
      name,
      about: [description, [vendor, model].filter(Boolean).join(' ')].filter(Boolean).join(' · ') || undefined,
      problem: features.length === 0 ? 'Zigbee2MQTT does not say what it can do.' : undefined,
      // Some definitions list a property twice.
      offers: [...new Map(offers.filter(isSound).map((offer) => [JSON.stringify(offer.keys), offer])).values()],
    },
  ];
}

/** Reads the message on `<base>/bridge/devices`. */
export function zigbeeDevices(base: string, list: unknown): HardwareItem[] {
  const items = (Array.isArray(list) ? list : []).flatMap((device) => deviceItem(base, device));
  if (items.length < 2) return items;
  const mqtt = `${base}/+`;
  const offers: HardwareOffer[] = [
    {
      role: 'input',
      label: 'Battery',
      type: 'number',
      meaning: 'battery',
      unit: '%',
      keys: { mqtt, value: 'payload.battery' },
    },
    { role: 'input', label: 'Any message', type: 'message', meaning: 'alive', keys: { mqtt } },
  ];
  const problem = items.some(({ name }) => name.includes('/'))
    ? 'It leaves out those with a / in their name.'
    : undefined;
  const about = 'Also those that are added later';
  return [...items, { id: mqtt, origin: 'Zigbee2MQTT', name: 'All Zigbee devices', about, problem, offers }];
}

/** Reads the message on `<base>/bridge/groups`. */
export function zigbeeGroups(base: string, list: unknown): HardwareItem[] {
  const exposes = [{ type: 'binary', name: 'state', property: 'state', access: 7, value_on: 'ON', value_off: 'OFF' }];
  return (Array.isArray(list) ? list : []).flatMap((group) => {
    const [name, size] = [textAt(group, 'friendly_name'), listAt(group, 'members').length];
    const definition = { description: `Group of ${size}`, exposes: [{ type: 'light', features: exposes }] };
    return size === 0 ? [] : deviceItem(base, { friendly_name: name, definition });
  });
}
