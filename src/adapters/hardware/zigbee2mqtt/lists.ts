import { member } from '../../../expression/values.js';
import { meaningOf } from '../meaning.js';
import { type HardwareItem, type HardwareOffer, isSound, listAt, textAt } from '../offer.js';
import { featuresOf } from './features.js';
import { inputsOf } from './inputs.js';
import { outputsOf } from './outputs.js';

/** By name. A thousand devices take too long to read in one go, so each is read when it is asked for. */
export type UnreadDevices = Map<string, () => HardwareItem[]>;

const GROUP_STATE = { type: 'binary', name: 'state', property: 'state', access: 7, value_on: 'ON', value_off: 'OFF' };

function deviceItem(base: string, device: unknown): HardwareItem[] {
  const name = textAt(device, 'friendly_name');
  if (name === undefined) return [];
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
      id: `zigbee/${address.topic}`,
      origin: 'Zigbee2MQTT',
      name,
      about: [description, [vendor, model].filter(Boolean).join(' ')].filter(Boolean).join(' · ') || undefined,
      problem: features.length === 0 ? 'Zigbee2MQTT does not say what it can do.' : undefined,
      // Some definitions list a property twice.
      offers: [...new Map(offers.filter(isSound).map((offer) => [JSON.stringify(offer.keys), offer])).values()],
    },
  ];
}

function allDevices(base: string, names: readonly string[]): HardwareItem {
  const mqtt = `${base}/+`;
  const battery = { mqtt, value: 'payload.battery' };
  return {
    id: `zigbee/${mqtt}`,
    origin: 'Zigbee2MQTT',
    name: 'All Zigbee devices',
    about: 'Also those that are added later',
    problem: names.some((name) => name.includes('/')) ? 'It leaves out those with a / in their name.' : undefined,
    offers: [
      { role: 'input', label: 'Battery', type: 'number', meaning: 'battery', unit: '%', keys: battery },
      { role: 'input', label: 'Any message', type: 'message', meaning: 'alive', keys: { mqtt } },
    ],
  };
}

function unread(base: string, devices: readonly unknown[]): UnreadDevices {
  return new Map(
    devices.flatMap((device) => {
      const name = textAt(device, 'friendly_name');
      return name === undefined ? [] : [[name, () => deviceItem(base, device)] as const];
    }),
  );
}

/** Reads the message on `<base>/bridge/devices`. */
export function zigbeeDevices(base: string, list: unknown): UnreadDevices {
  const isUsed = (device: unknown): boolean =>
    member(device, 'type') !== 'Coordinator' && member(device, 'disabled') !== true;
  const devices = unread(base, Array.isArray(list) ? list.filter(isUsed) : []);
  const names = [...devices.keys()];
  return names.length < 2 || /\{\{|«/.test(base) ? devices : devices.set('', () => [allDevices(base, names)]);
}

/** Reads the message on `<base>/bridge/groups`. */
export function zigbeeGroups(base: string, list: unknown): UnreadDevices {
  const groups = (Array.isArray(list) ? list : []).flatMap((group) => {
    const size = listAt(group, 'members').length;
    const definition = { description: `Group of ${size}`, exposes: [{ type: 'light', features: [GROUP_STATE] }] };
    return size === 0 ? [] : { friendly_name: textAt(group, 'friendly_name'), definition };
  });
  return unread(base, groups);
}
