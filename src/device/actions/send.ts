import { z } from 'zod';
import { isEngineEvent } from '../../core/event.js';
import { asText } from '../../expression/values.js';
import { compileValue } from '../compile/formula.js';
import { compileEventData } from '../compile/mapping.js';
import type { DeviceTypes, Value, Values } from '../define/actions.js';
import { quote } from '../problem.js';
import { nameProblem } from '../schema/name-problem.js';
import { DEVICE_NAME, eventData, expression, name } from '../schema/pieces.js';
import type { ActionKind } from './kind.js';

const schema = z.strictObject({
  send: name.describe('Queues an event for the machine of this name.'),
  event: name.describe('The event to send.'),
  data: eventData,
  key: expression.optional().describe('An expression for the key, if that device is keyed.'),
});

export interface SendSpec<Of extends DeviceTypes, Event> {
  readonly send: string;
  readonly event: string;
  readonly data?: Values<Of, Event, Record<string, string | number | boolean | null | object>>;
  readonly key?: Value<Of, Event, string | number>;
}

export interface SendAction {
  readonly kind: 'send';
  readonly machine: string;
  readonly event: string;
  readonly keyed: boolean;
}

export const send: ActionKind<SendAction> = {
  schema,
  compile(node, _names, environment) {
    const { send: machine, event: sent, key: keyed } = node.read(schema.shape);
    const { data, computes } = compileEventData(node, environment, undefined);
    const key = keyed === undefined ? undefined : compileValue(node.at('key'), environment);
    if (machine !== undefined && !DEVICE_NAME.test(machine)) {
      node
        .at('send')
        .report(`"send" takes the name of a device, which ${quote(machine)} cannot be; for a topic, use "publish"`);
    }
    if (machine === undefined || sent === undefined) return undefined;
    const problem = nameProblem(sent) ?? (isEngineEvent(sent) ? `only the engine raises ${quote(sent)}` : undefined);
    if (problem !== undefined) node.at('event').report(problem);
    return {
      kind: 'send',
      machine,
      event: sent,
      keyed: key !== undefined,
      computes: key === undefined ? computes : [...computes, { value: key }],
      run: (event, step) => step.send(machine, sent, data(event, step), key && asText(key.evaluate(event, step))),
    };
  },
};
