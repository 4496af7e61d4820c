import { z } from 'zod';
import { ACTION_KINDS } from '../actions/registry.js';
import { locationSchema } from '../time/location.js';
import { failsafeSchema } from './failsafe.js';
import { input } from './inputs.js';
import { outputSchema } from './outputs.js';
import { code, count, DEVICE_NAME, delay, expression, name, names, part, period } from './pieces.js';

export const FIELD_TYPES = ['number', 'integer', 'string', 'boolean'] as const;

export const fieldSchema = z.strictObject({
  type: z
    .enum([...FIELD_TYPES, 'time'])
    .optional()
    .describe('Default: the type of `default` or `enum`.'),
  default: z.unknown().optional().describe('The value when none is given. Data must have one.'),
  min: z.number().optional().describe('The least number, or the least length of text.'),
  max: z.number().optional().describe('The greatest number, or the greatest length of text.'),
  enum: z
    .array(z.union([z.string(), z.number()]))
    .min(1)
    .optional()
    .describe('The only values allowed.'),
  unit: z.string().optional().describe('Shown beside the value, such as °C.'),
  description: z.string().optional().describe('What it means, for people.'),
  secret: z.boolean().optional().describe('Mask it wherever it would be shown or published.'),
  settable: z.boolean().optional().describe('For data: the event set_<field> changes it, given { value }.'),
});

const fields = part(() => {
  const plain = [z.string(), z.number(), z.boolean(), z.null(), z.array(z.unknown())];
  return z.record(z.string().regex(/^[A-Za-z_]\w*$/), z.union([fieldSchema, ...plain])).nullable();
}).meta({ id: 'fields' });

/** A map from names to bodies, or a list of the names alone. */
const named = (body: () => z.ZodType): z.ZodType =>
  part(() => z.union([z.record(z.string(), body()), z.array(name), z.null()]));

/** The keys that every kind of action has. */
export const ACTION_KEYS = {
  when: expression.optional().describe('An expression. The action runs only if it is true.'),
};

const action = part(() => z.union(Object.values(ACTION_KINDS).map(({ schema }) => schema.extend(ACTION_KEYS)))).meta({
  id: 'action',
});
const actions = part(() => z.union([action, z.array(action), z.null()]));

export const timeoutSchema = z.strictObject({
  after: delay.describe('How long after the state is entered. It may hold {{ }}.'),
  to: name.optional().describe('The state to go to.'),
  do: actions.optional().describe('One action or a list.'),
  event: name.optional().describe('An event to raise.'),
});

const states: z.ZodType = named(() => stateSchema.nullable()).meta({ id: 'states' });

export const stateSchema = z.strictObject({
  outputs: part(() => z.record(z.string(), expression).nullable())
    .optional()
    .describe('The level of each output while the state is active: on, off, a number, text or an expression.'),
  enter: actions.optional().describe('One action or a list, run on entering.'),
  exit: actions.optional().describe('One action or a list, run on leaving.'),
  run: actions.optional().describe('One action or a list, run on each `update` event.'),
  timeout: part(() => timeoutSchema)
    .optional()
    .describe('What happens if the state lasts this long.'),
  initial: name.optional().describe('The child that is entered first.'),
  states: states.optional().describe('Its children.'),
  history: z
    .union([z.enum(['shallow', 'deep']), z.boolean()])
    .optional()
    .describe('Come back to the child that was active last. true means shallow.'),
  final: z.boolean().optional().describe('Entering it raises done.<parent>.'),
  postpone: names.optional().describe('Events that wait until the state changes.'),
  canEnter: expression.optional().describe('An expression: a move into the state is cancelled unless it is true.'),
  canExit: expression.optional().describe('An expression: a move out of the state is cancelled unless it is true.'),
  execute: z.union([z.string(), code]).optional().meta({ format: 'code' }),
  object: code.optional(),
});

export const transitionSchema = z.strictObject({
  from: names.optional().describe('A state or a list of states. Default: any.'),
  event: names.optional().describe('An event or a list of events. Without one, the row is taken once `when` holds.'),
  when: expression.optional().describe('An expression that must be true.'),
  for: delay.optional().describe('In place of `event`: how long `when` must have held. It may hold {{ }}.'),
  to: name.optional().describe('The state to go to. Default: stay.'),
  do: actions.optional().describe('One action or a list.'),
  name: name.optional().describe('Shown in history and diagrams.'),
});

export const keyedSchema = z.strictObject({
  expire: period.optional().describe('Remove a machine that has had no event for this long.'),
  max: count.optional().describe('The most machines. Default: 100,000.'),
});

export const queueSchema = z.strictObject({
  capacity: count.optional().describe('The most events that may wait. Default: 1,024.'),
  overflow: z.enum(['reject', 'drop-oldest', 'latest']).optional().describe('What a full queue does. Default: reject.'),
});

export const deviceSchema = z.strictObject({
  name: z
    .string()
    .regex(DEVICE_NAME, 'a name is a letter from a to z, then up to 99 such letters, digits, - and _, as in hall-light')
    .describe('Its name in topics and commands.'),
  description: z.string().optional().describe('What it does, for people.'),
  initial: name.describe('The state in which a new machine starts.'),
  location: part(() => locationSchema)
    .optional()
    .describe('Where it is, for `sun`. Default: that of --location.'),
  data: fields.optional().describe('What is stored and published with the state: a default or a field for each name.'),
  events: named(() => fields)
    .optional()
    .describe('Its events, each with its fields.'),
  inputs: part(() => z.array(input).nullable())
    .optional()
    .describe('What turns messages, time and sensors into events.'),
  outputs: part(() => z.record(z.string(), outputSchema).nullable())
    .optional()
    .describe('What it keeps at a level: relays, dimmers and setpoints, over MQTT or GPIO.'),
  states: part(() => states).describe('Its states.'),
  transitions: part(() => z.array(transitionSchema).nullable())
    .optional()
    .describe('The rows of its table. The first that fits is taken.'),
  failsafe: part(() => failsafeSchema)
    .optional()
    .describe('A promise that `ufsm check` proves.'),
  keyed: part(() => z.union([z.boolean(), keyedSchema]))
    .optional()
    .describe('Run one machine for each key. An input with `key` implies it.'),
  queue: part(() => queueSchema)
    .optional()
    .describe('The limits of the queue of each machine.'),
  handlerTimeout: period.optional().describe('How long an async handler may take.'),
  maxAge: part(() => z.union([period, z.record(z.string(), period)]))
    .optional()
    .describe(
      'Drop what comes on the event topic if it may have waited longer: 30s, or for some events { open: 30s }.',
    ),
  renamed: part(() => z.record(z.string(), name))
    .optional()
    .describe('For stored machines: each old name of a state, with its new one.'),
  override: z.boolean().optional().describe('Accept $set, $reset and $remove over MQTT. Default: false.'),
  homeassistant: z.boolean().optional().describe('Tell Home Assistant of it. Default: true, unless it is keyed.'),
  node: z
    .string()
    .regex(/^[\w-]{1,64}$/, 'write the --id of a daemon: letters, digits, - and _')
    .optional()
    .describe('In a cluster: the --id of the one daemon that runs it, as it uses hardware of that computer.'),
  shard: name.optional().describe('In a cluster: the name of another device, whose shard it is to share.'),
  handler: code.optional(),
});
