import { OUTPUT_DOMAINS } from '../../device/home-assistant/domains.js';
import { domainOf, type EntityState, isButton, isEntityId } from '../../device/home-assistant/entity.js';
import { asText, numeric } from '../../expression/values.js';
import { loadMeaning, sensorMeaning } from './device-classes.js';
import { equalTo, type HardwareItem, type HardwareOffer, isSound, listAt, textAt } from './offer.js';

/** Attributes are offered by name, as others hold tokens and places. */
const ATTRIBUTES = [
  ['current_temperature', 'Temperature', 'temperature', 'temperature_unit'],
  ['current_humidity', 'Humidity', 'humidity'],
] as const;
const WEATHER = [
  ['temperature', 'Temperature', 'temperature', 'temperature_unit'],
  ['humidity', 'Humidity', 'humidity'],
  ['wind_speed', 'Wind speed', 'wind', 'wind_speed_unit'],
] as const;

const SWITCHES = /^(switch|light|fan|siren|input_boolean|schedule|calendar|humidifier)$/;
const NUMBERS = /^(sensor|number|input_number|counter)$/;
const TEXTS =
  /^(select|input_select|input_text|text|alarm_control_panel|media_player|climate|vacuum|timer|sun|weather)$/;
const ACTIONS = new Map([
  ['script', ['script.turn_on', 'Run']],
  ['scene', ['scene.turn_on', 'Activate']],
  ['button', ['button.press', 'Press']],
]);
/** What a blueprint's `notify` is given. */
const MESSAGE = '{{ event.message }}';

function inputsOf(id: string, { state, attributes }: EntityState): HardwareOffer[] {
  const domain = domainOf(id);
  const offer = (rest: Omit<HardwareOffer, 'role' | 'keys'>, value?: string): HardwareOffer => ({
    role: 'input',
    keys: { homeassistant: id, ...(value !== undefined && { value }) },
    now: state,
    ...rest,
  });
  const test = (label: string, word: string, meaning?: HardwareOffer['meaning']): HardwareOffer =>
    offer(
      { label, type: 'switch', meaning, now: /^(unavailable|unknown)$/.test(state) ? state : String(state === word) },
      equalTo('value', word),
    );
  const [deviceClass, unit] = [textAt(attributes, 'device_class'), textAt(attributes, 'unit_of_measurement')];
  const name = id.slice(domain.length + 1);
  const measures = (domain === 'weather' ? WEATHER : ATTRIBUTES).flatMap(([key, label, meaning, unitKey]) => {
    const [now, unit] = [numeric(attributes[key]), unitKey && textAt(attributes, unitKey)];
    return now === undefined
      ? []
      : offer({ label, type: 'number', meaning, unit, now: asText(now) }, `attributes.${key}`);
  });
  if (domain === 'binary_sensor') {
    const meaning = sensorMeaning(deviceClass, name, false);
    if (meaning !== 'open') return [offer({ label: 'On', type: 'switch', meaning })];
    return [offer({ label: 'Open', type: 'switch', meaning }), test('Closed', 'off', 'closed')];
  }
  if (domain === 'person' || domain === 'device_tracker') return [test('At home', 'home', 'presence')];
  if (domain === 'cover' || domain === 'valve')
    return [test('Closed', 'closed', 'closed'), test('Open', 'open', 'open')];
  if (domain === 'lock') return [test('Locked', 'locked')];
  if (domain === 'event') {
    const press = { type: 'press', meaning: 'press', now: undefined } as const;
    return listAt(attributes, 'event_types').map((type) =>
      offer({ ...press, label: String(type) }, equalTo('value', String(type))),
    );
  }
  if (isButton(id)) {
    const isHelper = domain === 'input_button';
    return [
      offer({
        label: 'Pressed',
        type: 'press',
        meaning: isHelper ? 'press' : undefined,
        minor: !isHelper,
        now: undefined,
      }),
    ];
  }
  if (SWITCHES.test(domain)) return [offer({ label: 'On', type: 'switch' }), ...measures];
  if (NUMBERS.test(domain) && (unit !== undefined || numeric(state) !== undefined))
    return [offer({ label: 'Value', type: 'number', meaning: sensorMeaning(deviceClass, name, true), unit })];
  return NUMBERS.test(domain) || TEXTS.test(domain) ? [...measures, offer({ label: 'State', type: 'text' })] : measures;
}

/** The level that is safe for an entity that takes one, and what to call it. */
function levelOf(domain: string, attributes: EntityState['attributes']): readonly [unknown, string] | undefined {
  const has = (key: string): boolean => Object.hasOwn(attributes, key);
  const dims = listAt(attributes, 'supported_color_modes').some((mode) => mode !== 'onoff') || has('brightness');
  if (domain === 'light' && dims) return [0, 'Brightness, 0 to 100'];
  if (domain === 'fan' && has('percentage')) return [0, 'Speed, 0 to 100'];
  if (domain === 'cover' && has('current_position')) return [100, 'Position'];
  if (domain === 'valve' && has('current_position')) return [0, 'Position'];
  if (domain === 'climate' || domain === 'water_heater') return [attributes.min_temp, 'Target temperature'];
  return domain.endsWith('number') ? [attributes.min, 'Value'] : undefined;
}

function outputsOf(id: string, { state, attributes }: EntityState): HardwareOffer[] {
  const domain = domainOf(id);
  const rule = OUTPUT_DOMAINS.get(domain);
  const meaning = loadMeaning(domain, textAt(attributes, 'friendly_name') ?? id);
  const base = {
    role: 'output',
    meaning,
    minor: meaning === undefined && domain !== 'input_boolean',
    now: state,
  } as const;
  const [safe, label = ''] = levelOf(domain, attributes) ?? [];
  const sense = rule?.switch?.states[1];
  const switched =
    sense === 'open' || sense === 'unlocked' ? `${sense === 'open' ? 'Open' : 'Unlocked'} while on` : 'On or off';
  return [
    ...(rule?.switch ? [{ ...base, label: switched, type: 'switch', keys: { homeassistant: id } } as const] : []),
    ...(typeof safe === 'number'
      ? [{ ...base, label, type: 'number', keys: { homeassistant: id, safe } } as const]
      : []),
  ];
}

function actionsOf(id: string): HardwareOffer[] {
  const [action, label = ''] = ACTIONS.get(domainOf(id)) ?? [];
  if (action !== undefined) return [{ role: 'action', label, keys: { action, target: id, expires: '5m' } }];
  const keys = { action: 'notify.send_message', target: id, data: { message: MESSAGE } };
  return domainOf(id) === 'notify' ? [{ role: 'action', label: 'Send a message', meaning: 'notify', keys }] : [];
}

export function entityItem(id: string, entity: EntityState): HardwareItem[] {
  if (!isEntityId(id)) return [];
  const offers = [...[...outputsOf(id, entity), ...inputsOf(id, entity)].filter(isSound), ...actionsOf(id)];
  const name = textAt(entity.attributes, 'friendly_name') ?? id;
  return offers.length === 0 ? [] : [{ id: `entity/${id}`, origin: 'Home Assistant', name, about: id, offers }];
}

/** Of Home Assistant's actions, those that send a message, such as `notify.mobile_app_phone`. */
export function notifierItems(actions: readonly string[]): HardwareItem[] {
  return actions
    .filter((action) => isEntityId(action) && domainOf(action) === 'notify' && action !== 'notify.send_message')
    .map((action) => ({
      id: `action/${action}`,
      origin: 'Home Assistant',
      name: action.slice('notify.'.length).replaceAll('_', ' '),
      about: action,
      offers: [
        { role: 'action', label: 'Send a message', meaning: 'notify', keys: { action, data: { message: MESSAGE } } },
      ],
    }));
}
