import { topicProblem } from '../../device/topic.js';
import { member } from '../../expression/values.js';
import type { Meaning, OfferRole } from './meaning.js';

/** One way to use a piece of hardware, ready to be written into a device. */
export interface HardwareOffer {
  readonly role: OfferRole;
  /** For a `switch` input, what holds while it is true. */
  readonly label: string;
  /** What an input gives or an output takes. A `press` is true at each press, and a `message` is only a sign of life. */
  readonly type?: 'switch' | 'press' | 'number' | 'text' | 'message';
  readonly meaning?: Meaning;
  readonly unit?: string;
  /** A setting or a diagnostic, which few automations are about. */
  readonly minor?: boolean;
  /** The keys of the input, the output or the action. An input has no `event`. */
  readonly keys: Readonly<Record<string, unknown>>;
  /** Where an output says what it is at. */
  readonly report?: { readonly mqtt: string; readonly value?: string };
  /** Its present value, as text. */
  readonly now?: string;
}

export type HardwareOrigin =
  'Zigbee2MQTT' | 'Tasmota' | 'MQTT discovery' | 'Home Assistant' | 'This computer' | 'Topic';

/** A device, an entity or a topic. */
export interface HardwareItem {
  readonly id: string;
  readonly origin: HardwareOrigin;
  readonly name: string;
  /** Its make and model, or what else tells it apart. */
  readonly about?: string;
  /** Why it, or a part of it, cannot be offered. */
  readonly problem?: string;
  readonly offers: readonly HardwareOffer[];
  /** When a live message of it last came, in milliseconds since 1970. */
  readonly heard?: number;
}

/** The place of an output's level in its payload. */
export const LEVEL = '{{ value }}';

const LONGEST_TEXT = 200;
const RESERVED =
  /^(as|break|const|continue|else|false|for|function|if|import|in|let|loop|namespace|null|package|return|true|var|void|while)$/;

/** A text field of a message from outside, if it is one of a sane length. */
export function textAt(holder: unknown, key: string | number): string | undefined {
  const value = member(holder, key);
  return typeof value === 'string' && value !== '' && value.length <= LONGEST_TEXT ? value : undefined;
}

export function listAt(holder: unknown, key: string): readonly unknown[] {
  const value = member(holder, key);
  return Array.isArray(value) ? value : [];
}

/** `payload.ENERGY.Power`, `payload["DS18B20-1"]` or `payload[0]`. */
export function pathExpression(path: readonly (string | number)[], root = 'payload'): string {
  const step = (key: string | number): string =>
    typeof key === 'string' && /^[A-Za-z_]\w*$/.test(key) && !RESERVED.test(key)
      ? `.${key}`
      : `[${JSON.stringify(key)}]`;
  return root + path.map(step).join('');
}

/** An expression that is true while `value` is `wanted`. */
export const equalTo = (value: string, wanted: unknown): string =>
  wanted === true ? value : wanted === false ? `!${value}` : `${value} == ${JSON.stringify(wanted)}`;

export const mqttInput = (mqtt: string, value: string): HardwareOffer['keys'] =>
  value === 'payload' ? { mqtt } : { mqtt, value };

/**
 * Whether the keys say only what they seem to. Anyone on the broker can announce hardware, so its words must not become
 * a template, a reference to a secret or a wildcard.
 */
export function isSound({ keys }: HardwareOffer): boolean {
  const { payload, ...rest } = keys;
  const texts = JSON.stringify(rest) + JSON.stringify(payload ?? '').replace(LEVEL, '');
  const named = [keys.mqtt, keys.publish, keys.availability, member(keys.confirm, 'mqtt')];
  const presets = [keys.tasmota, keys.zigbee2mqtt, keys.shelly, keys.esphome];
  const isTopic = (topic: unknown): boolean =>
    typeof topic !== 'string' || (topicProblem(topic) === undefined && !/^\$|(^|\/)\*(\/|$)/.test(topic));
  return !/\{\{|«/.test(texts) && [...named, ...presets].every(isTopic);
}
