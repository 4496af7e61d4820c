import { isMap } from '../../device/compile/config-node.js';
import { member } from '../../expression/values.js';
import { listAt, textAt } from './offer.js';

/** Those of Home Assistant's abbreviations whose keys are read. */
const ABBREVIATIONS = new Map(
  Object.entries({
    avty: 'availability',
    avty_t: 'availability_topic',
    bri_cmd_t: 'brightness_command_topic',
    bri_cmd_tpl: 'brightness_command_template',
    bri_scl: 'brightness_scale',
    cmd_off_tpl: 'command_off_template',
    cmd_on_tpl: 'command_on_template',
    cmd_t: 'command_topic',
    cmd_tpl: 'command_template',
    cmps: 'components',
    curr_temp_t: 'current_temperature_topic',
    curr_temp_tpl: 'current_temperature_template',
    dev: 'device',
    dev_cla: 'device_class',
    ent_cat: 'entity_category',
    evt_typ: 'event_types',
    ids: 'identifiers',
    mdl: 'model',
    mf: 'manufacturer',
    off_dly: 'off_delay',
    p: 'platform',
    pl: 'payload',
    pl_cls: 'payload_close',
    pl_home: 'payload_home',
    pl_lock: 'payload_lock',
    pl_off: 'payload_off',
    pl_on: 'payload_on',
    pl_open: 'payload_open',
    pl_prs: 'payload_press',
    pl_unlk: 'payload_unlock',
    pos_clsd: 'position_closed',
    pos_open: 'position_open',
    set_pos_t: 'set_position_topic',
    set_pos_tpl: 'set_position_template',
    stat_cla: 'state_class',
    stat_clsd: 'state_closed',
    stat_locked: 'state_locked',
    stat_off: 'state_off',
    stat_on: 'state_on',
    stat_open: 'state_open',
    stat_t: 'state_topic',
    stat_tpl: 'state_template',
    stat_unlocked: 'state_unlocked',
    stat_val_tpl: 'state_value_template',
    stype: 'subtype',
    t: 'topic',
    unit_of_meas: 'unit_of_measurement',
    val_tpl: 'value_template',
  }),
);

const MOST_COMPONENTS = 200;

/** One entity of a discovery message, with its keys and topics written out. */
export interface AnnouncedEntity {
  readonly component: string;
  readonly name: string;
  readonly config: Readonly<Record<string, unknown>>;
  readonly availability: string | undefined;
  readonly device: { readonly id: string; readonly name: string; readonly about: string | undefined };
}

function spelledOut(config: unknown): Record<string, unknown> {
  const entries = isMap(config) ? Object.entries(config) : [];
  return Object.fromEntries(entries.map(([key, value]) => [ABBREVIATIONS.get(key) ?? key, value]));
}

function entityOf(component: string, written: Record<string, unknown>, node: string, object: string): AnnouncedEntity {
  const base = textAt(written, '~');
  const whole = (topic: unknown): unknown =>
    typeof topic === 'string' && base !== undefined ? topic.replace(/^~|~$/g, () => base) : topic;
  const config = Object.fromEntries(
    Object.entries(written).map(([key, value]) => [key, /(^|_)topic$/.test(key) ? whole(value) : value]),
  );
  const device = spelledOut(config.device);
  // Of several, the last is the device's own, after that of its bridge.
  const listed = [whole(spelledOut(listAt(config, 'availability').at(-1)).topic)];
  const name = textAt(config, 'name') ?? textAt(config, 'device_class')?.replaceAll('_', ' ');
  const id = textAt([device.identifiers].flat(), 0) ?? textAt(device, 'name') ?? node;
  return {
    component,
    name: name ?? (component === 'device_automation' ? object : component.replace('_', ' ')),
    config,
    availability: textAt(config, 'availability_topic') ?? textAt(listed, 0),
    device: {
      id,
      name: textAt(device, 'name') ?? node,
      about: [textAt(device, 'manufacturer'), textAt(device, 'model')].filter(Boolean).join(' ') || undefined,
    },
  };
}

/** @param levels Those of the topic between the prefix and `config`: the component, perhaps a node, and the object. */
export function announcedEntities(levels: readonly string[], message: unknown): AnnouncedEntity[] {
  const [component = '', node = '', object = node] = levels;
  if (!isMap(message)) return [];
  const { components, ...shared } = spelledOut(message);
  if (component !== 'device') return [entityOf(component, shared, node, object)];
  return Object.entries(isMap(components) ? components : {})
    .slice(0, MOST_COMPONENTS)
    .flatMap(([name, part]) => {
      const config = spelledOut(part);
      const platform = member(config, 'platform');
      // One with nothing but its platform has been removed.
      if (typeof platform !== 'string' || Object.keys(config).length === 1) return [];
      return entityOf(platform, { ...shared, ...config }, node, name);
    });
}
