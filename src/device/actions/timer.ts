import { z } from 'zod';
import type { Template } from '../../expression/template.js';
import { compileDelay } from '../compile/formula.js';
import { compileEventData } from '../compile/mapping.js';
import type { DelaySpec, DeviceTypes, Raising } from '../define/actions.js';
import { nameProblem } from '../schema/name-problem.js';
import { delay, eventData, name } from '../schema/pieces.js';
import type { ActionKind } from './kind.js';

const schema = z.strictObject({
  timer: name.describe('Starts or restarts the timer of this name. It outlives the state.'),
  after: delay.describe('A duration. It may hold {{ }}.'),
  event: name.optional().describe("The event that it raises. Default: the timer's name."),
  data: eventData,
});

export type TimerSpec<Of extends DeviceTypes, Event> =
  | ({ readonly timer: string; readonly after: DelaySpec<Of, Event> } & Raising<Of, Event, 'event'>)
  | ({ readonly after: DelaySpec<Of, Event>; readonly event?: undefined } & Raising<Of, Event, 'timer'>);

export interface TimerAction {
  readonly kind: 'timer';
  readonly name: string;
  readonly event: string;
  /** Absent where it is computed. */
  readonly after?: number;
  readonly template?: Template;
}

export const timer: ActionKind<TimerAction> = {
  schema,
  compile(node, names, environment, cause) {
    const written = node.read(schema.shape);
    const { timer: name } = written;
    const problem = name === undefined ? undefined : nameProblem(name);
    if (problem !== undefined) return node.at('timer').report(problem);
    if (name !== undefined) names.startedTimers.add(name);
    const raised = node.has('event')
      ? names.event(written.event, node.at('event'))
      : names.event(name, node.at('timer'));
    const after = written.after === undefined ? undefined : compileDelay(node.at('after'), names, cause);
    const { data, computes } = compileEventData(node, environment, raised);
    if (name === undefined || raised === undefined || after === undefined) return undefined;
    return {
      kind: 'timer',
      name,
      event: raised.name,
      after: typeof after === 'number' ? after : undefined,
      template: typeof after === 'number' ? undefined : after.template,
      computes,
      run: (event, step) =>
        step.arm(name, typeof after === 'number' ? after : after.evaluate(event, step), raised.name, data(event, step)),
    };
  },
};
