import { z } from 'zod';
import { code, expression, name, part, period } from './pieces.js';

export const values = part(() => z.record(z.string(), z.unknown()));
const eventData = values.optional().describe("The event's data: an expression for each field.");
export const delay = z.union([z.string(), z.number(), code]).meta({ format: 'delay' });

export const confirmSchema = z.strictObject({
  mqtt: z.string().describe('The topic on which the device reports. It may hold {{ }}.'),
  value: expression.optional().describe('The part of the report to compare. Default: payload.'),
  equals: z
    .union([z.string(), z.number(), z.boolean(), code])
    .optional()
    .describe("What the report must say. It may hold {{ }}. Default: the command's payload."),
  within: period.describe('How long to wait for the report after each try.'),
  retries: z.int().min(0).max(100).optional().describe('How often to send the command again. Default: 2.'),
  fault: name.optional().describe('The event raised when the retries are used up.'),
  hold: z.boolean().optional().describe('Send the command again whenever a later report disagrees. Default: false.'),
});

/** Each kind of action, under the key that names it. */
export const ACTIONS = {
  publish: z.strictObject({
    publish: z.union([z.string(), code]).describe('Sends a command to this topic. It may hold {{ }}.'),
    payload: z.unknown().optional().describe('Text, or a map or list that goes out as JSON. It may hold {{ }}.'),
    qos: z.literal([0, 1]).optional().describe('Default: 1.'),
    retain: z.boolean().optional().describe('Whether the broker keeps it. Default: false.'),
    latest: z.boolean().optional().describe('Replace an unsent command on the same topic. Default: false.'),
    expires: period.optional().describe('Drop the command if it is still unsent after this long.'),
    confirm: part(() => confirmSchema)
      .optional()
      .describe("Wait for the device's report, and send the command again without it."),
  }),
  set: z.strictObject({ set: values.describe('Changes data: an expression for each field.') }),
  raise: z.strictObject({ raise: name.describe('Queues this event for the same machine.'), data: eventData }),
  send: z.strictObject({
    send: name.describe('Queues an event for the machine of this name.'),
    event: name.describe('The event to send.'),
    data: eventData,
    key: expression.optional().describe('An expression for the key, if that device is keyed.'),
  }),
  log: z.strictObject({
    log: expression.describe('Writes this text to the log and the history. It may hold {{ }}.'),
    level: z.enum(['info', 'warn', 'error']).optional().describe('Default: info.'),
  }),
  timer: z.strictObject({
    timer: name.describe('Starts or restarts the timer of this name. It outlives the state.'),
    after: delay.describe('A duration. It may hold {{ }}.'),
    event: name.optional().describe("The event that it raises. Default: the timer's name."),
    data: eventData,
  }),
  cancel: z.strictObject({ cancel: name.describe('Stops the timer of this name.') }),
  plan: z.strictObject({
    plan: z
      .union([z.enum(['succeed', 'fail', 'clear']), z.array(name).min(2)])
      .describe('A list of states to go through in order, or what became of the current step.'),
  }),
  output: z.strictObject({
    output: name.describe('Sets this one of the outputs.'),
    to: z.union([z.enum(['on', 'off']), z.boolean()]).describe('The level.'),
  }),
};

export const action = part(() => z.union(Object.values(ACTIONS))).meta({ id: 'action' });

export const actions = part(() => z.union([action, z.array(action), z.null()]));
