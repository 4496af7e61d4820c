import { isStructured, parsePayload } from '../../device/payload.js';
import { member } from '../../expression/values.js';
import { loadMeaning, sensorMeaning } from './device-classes.js';
import type { AnnouncedEntity } from './discovery-config.js';
import { capitalised } from './meaning.js';
import { equalTo, type HardwareItem, type HardwareOffer, isSound, LEVEL, listAt, mqttInput, textAt } from './offer.js';
import { presetTaking } from './presets.js';
import { readValueTemplate, type TemplateMeaning } from './value-template.js';

/** Undefined if a template stands in the way. */
type EntityOffers = HardwareOffer[] | undefined;

/** Home Assistant compares text, in which Python writes a boolean with a capital. */
function wordAt({ config }: AnnouncedEntity, key: string, usual: string): string {
  const value = config[key];
  if (typeof value === 'boolean') return value ? 'True' : 'False';
  return typeof value === 'number' ? String(value) : (textAt(config, key) ?? usual);
}

const stateTemplate = ({ config }: AnnouncedEntity): TemplateMeaning | undefined =>
  readValueTemplate(config.state_value_template ?? config.state_template ?? config.value_template);

const grouped = (value: string): string => (/\s/.test(value) ? `(${value})` : value);

/** An expression that is true where the template gives this word. */
function gives(meaning: TemplateMeaning, word: string): string | undefined {
  if ('test' in meaning)
    return word === meaning.yes ? meaning.test : word === meaning.no ? `!${grouped(meaning.test)}` : undefined;
  const isBoolean = meaning.value !== 'payload' && /^(True|False)$/.test(word);
  return equalTo(grouped(meaning.value), isBoolean ? word === 'True' : word);
}

function input(
  entity: AnnouncedEntity,
  value: string | undefined,
  rest: Partial<HardwareOffer>,
  key = 'state_topic',
): HardwareOffer[] {
  const topic = textAt(entity.config, key);
  if (topic === undefined || value === undefined) return [];
  return [{ role: 'input', label: capitalised(entity.name), keys: mqttInput(topic, value), ...rest }];
}

function binarySensor(entity: AnnouncedEntity): EntityOffers {
  const template = stateTemplate(entity);
  if (template === undefined) return undefined;
  const meaning = sensorMeaning(textAt(entity.config, 'device_class'), entity.name, false);
  const on = gives(template, wordAt(entity, 'payload_on', 'ON'));
  const name = capitalised(entity.name);
  if (meaning === 'open') {
    const off = gives(template, wordAt(entity, 'payload_off', 'OFF'));
    return [
      ...input(entity, on, { type: 'switch', meaning, label: `${name} is open` }),
      ...input(entity, off, { type: 'switch', meaning: 'closed', label: `${name} is closed` }),
    ];
  }
  const label = entity.config.off_delay === undefined ? name : `${name} (it may never report the end)`;
  return input(entity, on, { type: 'switch', meaning, label });
}

function sensor(entity: AnnouncedEntity): EntityOffers {
  const template = stateTemplate(entity);
  if (template === undefined || !('value' in template)) return undefined;
  const unit = textAt(entity.config, 'unit_of_measurement')?.trim() || undefined;
  const meaning = sensorMeaning(textAt(entity.config, 'device_class'), entity.name, true);
  const isNumber = (unit ?? meaning ?? entity.config.state_class) !== undefined || entity.component === 'number';
  return input(entity, template.value, { type: isNumber ? 'number' : 'text', meaning, unit });
}

/** The keys of an entity's two commands and its two states, with their defaults, for on and then for off. */
const SWITCHED: Readonly<Record<string, readonly (readonly [string, string, string, string?])[]>> = {
  lock: [
    ['payload_unlock', 'UNLOCK', 'state_unlocked', 'UNLOCKED'],
    ['payload_lock', 'LOCK', 'state_locked', 'LOCKED'],
  ],
  cover: [
    ['payload_open', 'OPEN', 'state_open', 'open'],
    ['payload_close', 'CLOSE', 'state_closed', 'closed'],
  ],
  switch: [
    ['payload_on', 'ON', 'state_on'],
    ['payload_off', 'OFF', 'state_off'],
  ],
};

/** Where the state is, and what it is for on and for off. */
function confirmOf(
  entity: AnnouncedEntity,
  template: TemplateMeaning,
  words: readonly string[],
): Record<string, unknown> | undefined {
  const mqtt = textAt(entity.config, 'state_topic');
  if (mqtt === undefined) return undefined;
  if ('test' in template) {
    const value = gives(template, words[0] ?? '');
    return value === undefined ? undefined : { mqtt, value, on: true, off: false };
  }
  const { value } = template;
  const [on, off] = words.map((word) => (value !== 'payload' && /^(True|False)$/.test(word) ? word === 'True' : word));
  return { mqtt, ...(value !== 'payload' && { value }), on, off };
}

const checked = ({ availability }: AnnouncedEntity, confirm?: object): HardwareOffer['keys'] => ({
  ...(confirm !== undefined && { confirm }),
  ...(availability !== undefined && { availability }),
  ...(confirm === undefined && availability === undefined && { renew: '1h' }),
});

function switched(entity: AnnouncedEntity): EntityOffers {
  const { component, config, name } = entity;
  const publish = textAt(config, 'command_topic');
  if (publish === undefined) return [];
  const isMotor = component === 'cover' || component === 'valve';
  const rows = SWITCHED[isMotor ? 'cover' : component === 'lock' ? 'lock' : 'switch'] ?? [];
  const plain = rows.map(([key, usual]) => wordAt(entity, key, usual));
  const templated = config.schema === 'template';
  // A light of the JSON schema, and a siren, take a map.
  const wraps = config.schema === 'json' || component === 'siren';
  const commands = templated
    ? [textAt(config, 'command_on_template'), textAt(config, 'command_off_template')]
    : plain.map((state) => (wraps ? { state } : state));
  const template = config.schema === 'json' ? { value: 'payload.state' } : stateTemplate(entity);
  const isText = (command: unknown): boolean => command !== undefined && !/\{[{%]/.test(String(command));
  if (template === undefined || config.command_template !== undefined || !commands.every(isText)) return undefined;
  const states = templated
    ? ['on', 'off']
    : rows.map(([, , key, usual], at) => wordAt(entity, key, usual ?? plain[at] ?? ''));
  const [on, off] = commands.map((one) => (typeof one === 'string' && isStructured(one) ? parsePayload(one) : one));
  const confirm = confirmOf(entity, template, states);
  const report = confirm && { mqtt: String(confirm.mqtt), value: textAt(confirm, 'value') };
  const preset = on === 'ON' && off === 'OFF' && states.join() === 'ON,OFF' ? presetTaking(publish) : undefined;
  // Tasmota's own topic for a relay is sure to be there. ESPHome's must be the one that was announced.
  const fits =
    preset?.keys.tasmota !== undefined ||
    (preset !== undefined && preset.report?.mqtt === report?.mqtt && !report?.value);
  const same = confirm !== undefined && confirm.on === on && confirm.off === off;
  const short = same ? { mqtt: report?.mqtt, ...(report?.value && { value: report.value }) } : confirm;
  const keys = {
    publish,
    ...((on !== 'ON' || off !== 'OFF') && { on, off }),
    // Some openers stop at a second command.
    ...checked(entity, short && { ...short, ...(isMotor && { within: '2m' }) }),
  };
  const sense = isMotor ? 'open' : component === 'lock' ? 'unlocked' : 'on';
  const label = capitalised(sense === 'on' ? name : `${name}, ${sense} while on`);
  const meaning = loadMeaning(component, name);
  return [
    { role: 'output', label, type: 'switch', meaning, keys: fits && preset ? preset.keys : keys, report },
    ...input(entity, gives(template, states[0] ?? ''), { type: 'switch', label: `${capitalised(name)} is ${sense}` }),
  ];
}

function levels(entity: AnnouncedEntity): HardwareOffer[] {
  const { component, config, name } = entity;
  const level = (key: string, words: string, safe: unknown, payload: unknown = LEVEL): HardwareOffer[] => {
    const publish = textAt(config, key);
    if (publish === undefined || typeof safe !== 'number') return [];
    const keys = { publish, payload, safe, ...checked(entity) };
    return [
      {
        role: 'output',
        label: `${capitalised(name)}: ${words}`,
        type: 'number',
        meaning: loadMeaning(component, name),
        keys,
      },
    ];
  };
  if (component === 'cover') {
    const isUsual = (config.position_open ?? 100) === 100 && (config.position_closed ?? 0) === 0;
    return isUsual && config.set_position_template === undefined ? level('set_position_topic', 'position', 100) : [];
  }
  // In the JSON schema, a brightness of 0 does not switch every lamp off.
  if (component !== 'light' || config.brightness_command_template !== undefined) return [];
  return level('brightness_command_topic', `brightness, 0 to ${wordAt(entity, 'brightness_scale', '255')}`, 0);
}

function presses(entity: AnnouncedEntity): EntityOffers {
  const { config, component } = entity;
  const template = stateTemplate(entity);
  if (template === undefined) return undefined;
  const press = { type: 'press', meaning: 'press' } as const;
  if (component === 'device_automation') {
    const label = capitalised(
      [textAt(config, 'type'), textAt(config, 'subtype')].join(' ').replaceAll('_', ' ').trim(),
    );
    const value = config.payload === undefined ? 'true' : gives(template, wordAt(entity, 'payload', ''));
    return input(entity, value, { ...press, label: label || entity.name }, 'topic');
  }
  if (!('value' in template)) return undefined;
  return listAt(config, 'event_types').flatMap((type) =>
    input(entity, equalTo(`${template.value}.event_type`, String(type)), {
      ...press,
      label: `${capitalised(entity.name)} ${type}`,
    }),
  );
}

function offersOf(entity: AnnouncedEntity): EntityOffers {
  const { component, config, name } = entity;
  switch (component) {
    case 'binary_sensor':
      return binarySensor(entity);
    case 'sensor':
    case 'number':
    case 'select':
      return sensor(entity);
    case 'switch':
    case 'light':
    case 'fan':
    case 'siren':
    case 'lock':
    case 'cover':
    case 'valve': {
      const offers = switched(entity);
      return offers && [...offers, ...levels(entity)];
    }
    case 'event':
    case 'device_automation':
      return presses(entity);
    case 'device_tracker': {
      const template = stateTemplate(entity);
      const value = template && gives(template, wordAt(entity, 'payload_home', 'home'));
      return (
        template && input(entity, value, { type: 'switch', meaning: 'presence', label: `${capitalised(name)} is home` })
      );
    }
    case 'climate': {
      const template = readValueTemplate(config.current_temperature_template);
      const reading = { type: 'number', meaning: 'temperature', label: 'Temperature' } as const;
      return template && 'value' in template
        ? input(entity, template.value, reading, 'current_temperature_topic')
        : undefined;
    }
    case 'button': {
      const publish = textAt(config, 'command_topic');
      // A press is of no use later.
      const keys = { publish, payload: wordAt(entity, 'payload_press', 'PRESS'), expires: '1m' };
      if (config.command_template !== undefined) return undefined;
      return publish === undefined ? [] : [{ role: 'action', label: `Press ${name}`, keys }];
    }
    default:
      return [];
  }
}

/** The entities that one device has announced to Home Assistant over MQTT. */
export function announcedDevice(entities: readonly AnnouncedEntity[]): HardwareItem[] {
  const device = entities.find((entity) => entity.device.about !== undefined)?.device ?? entities[0]?.device;
  const unread: string[] = [];
  const offers = entities.flatMap((entity) => {
    const found = offersOf(entity);
    if (found === undefined) unread.push(entity.name);
    const minor = member(entity.config, 'entity_category') !== undefined && entity.config.entity_category !== '';
    return (found ?? []).filter(isSound).map((offer) => (minor ? { ...offer, minor } : offer));
  });
  if (device === undefined || offers.length + unread.length === 0) return [];
  const names = unread.slice(0, 3).join(', ') + (unread.length > 3 ? ` and ${unread.length - 3} more` : '');
  const problem =
    unread.length === 0
      ? undefined
      : `Left out for a template that only Home Assistant can run: ${names}. Pick a field of its topic instead.`;
  return [
    { id: `announced/${device.id}`, origin: 'MQTT discovery', name: device.name, about: device.about, problem, offers },
  ];
}
