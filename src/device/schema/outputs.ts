import { z } from 'zod';
import { OUTPUT_KINDS, type OutputKindName } from '../../adapters/outputs/registry.js';
import { holdsCode, name, part, period } from './pieces.js';

/** How long an output waits for a report, unless it says otherwise. */
export const CONFIRM_WITHIN = 10_000;

/** How often a register is read to see that it still has its level, unless it says otherwise. */
export const CHECK_EVERY = 5000;

const scalar = z.union([z.string(), z.number(), z.boolean()]);
const message = z
  .union([scalar, z.record(z.string(), z.unknown()), z.array(z.unknown())])
  .refine((value) => !holdsCode(value), 'an output is plain data, so it cannot hold a function');

export const outputConfirmSchema = z.strictObject({
  mqtt: z.string().describe('The topic on which the hardware reports its level. It may hold {{ key }}.'),
  value: z.string().min(1).optional().describe('The part of the report to compare. Default: payload.'),
  on: scalar.optional().describe('What the report says when it is on. Default: the payload for on.'),
  off: scalar.optional().describe('What the report says when it is off. Default: the payload for off.'),
  within: period.optional().describe('How long to wait for the report after each try. Default: 10s.'),
});

/** The keys that no kind in the registry brings. */
const COMMON = {
  publish: z.string().optional().describe('The topic that sets it. It may hold {{ key }}.'),
  on: message.optional().describe('The payload for on. Default: ON.'),
  off: message.optional().describe('The payload for off. Default: OFF.'),
  payload: message.optional().describe('For a dimmer or a setpoint: the payload, with {{ value }} in it.'),
  retain: z.boolean().optional().describe('Whether the broker keeps the command. Default: false.'),
  confirm: part(() => outputConfirmSchema.partial({ mqtt: true }))
    .optional()
    .describe('Where the hardware reports its level. The level is sent again until it does.'),
  availability: z.string().optional().describe('The topic on which the hardware says that it is back.'),
  tasmota: z.string().optional().describe('The Topic of a Tasmota device. It may hold {{ key }}.'),
  shelly: z.string().optional().describe("A Shelly's id or MQTT prefix. It may hold {{ key }}."),
  generation: z.int().min(1).optional().describe('Of a Shelly whose name does not tell: 1, or 2 for any later one.'),
  zigbee2mqtt: z.string().optional().describe('A friendly name in Zigbee2MQTT. It may hold {{ key }}.'),
  esphome: z.string().optional().describe('The topic prefix of an ESPHome node. It may hold {{ key }}.'),
  homeassistant: z.string().optional().describe('An entity of Home Assistant. It may hold {{ key }}.'),
  channel: z
    .union([z.int(), z.string()])
    .optional()
    .describe('Which relay: a number, a Zigbee endpoint, or the id of an ESPHome switch.'),
  every: period.optional().describe('How often the daemon reads it, to see that it still has its level. Default: 5s.'),
  renew: period.optional().describe('Send the level again this often.'),
  cutoff: period.optional().describe("Arm the hardware's own off timer for this long, and renew it while on."),
  safe: scalar.optional().describe('The level when no state gives one, and whenever something is wrong. Default: off.'),
  maxOn: period.optional().describe('On for this long, it goes safe until the state stops asking.'),
  minOn: period.optional().describe('Once on, it stays on for this long, unless something is wrong.'),
  minOff: period.optional().describe('Once off, it stays off for this long.'),
  pulse: z
    .union([period, z.boolean()])
    .optional()
    .describe('It presses a button for this long, or with true while a state asks. On is never sent twice or late.'),
  manual: name.optional().describe('The event raised when someone switches it by hand, which is then left alone.'),
  fault: name.optional().describe('The event raised when the level is not confirmed or cannot be set, and at `maxOn`.'),
  onStop: z.enum(['safe', 'keep']).optional().describe('What a clean stop of the daemon does. Default: safe.'),
};

type KindKeys = (typeof OUTPUT_KINDS)[OutputKindName]['keys'];
type KeyOfAny<Keys> = Keys extends unknown ? keyof Keys : never;
type SchemaOfAny<Keys, Key> = Keys extends unknown ? (Key extends keyof Keys ? Keys[Key] : never) : never;
type AllKeys = typeof COMMON & {
  [Key in Exclude<KeyOfAny<KindKeys>, keyof typeof COMMON>]: z.ZodOptional<SchemaOfAny<KindKeys, Key>>;
};

/** Of a key that several have, the first schema must accept what the others do. Each output is read by its own kind's. */
function allKeys(): AllKeys {
  const all: Record<string, z.ZodType> = { ...COMMON };
  for (const [kind, { keys }] of Object.entries(OUTPUT_KINDS)) {
    for (const [key, schema] of Object.entries<z.ZodType>(keys)) {
      const first = all[key];
      const description = `${first === undefined ? '' : `${first.description} With ${kind}: `}${schema.description}`;
      all[key] = (first ?? (schema.def.type === 'optional' ? schema : schema.optional())).describe(description);
    }
  }
  return all as AllKeys; // built from the same two sources
}

/** One entry of a device's `outputs`. It is plain data, so that the store can remember how to make it safe. */
export const outputSchema = z.strictObject(allKeys());

export type OutputKeys = z.output<typeof outputSchema>;
