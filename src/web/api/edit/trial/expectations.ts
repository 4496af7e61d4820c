import type { Device } from '../../../../device/device.js';
import type { Fields } from '../../../../device/step.js';
import { writeJson } from '../../../../expression/json.js';
import { levelText } from '../../../../tools/scenario/expectation.js';
import { isError } from '../../../../tools/scenario/run.js';
import type { Simulation } from '../../../../tools/simulate/simulation.js';

const MOST = { commands: 10, keys: 5 };

const unlessEmpty = (entries: readonly (readonly [string, unknown])[]): Fields | undefined =>
  entries.length > 0 ? Object.fromEntries(entries) : undefined;

/** Writes down what a run has done, as a scenario expects it. */
export class Expectations {
  private seen = 0;
  /** By key: the data when it was last expected. */
  private readonly data = new Map<string | undefined, Readonly<Fields>>();

  constructor(
    private readonly simulation: Simulation,
    private readonly withCommands: boolean,
  ) {}

  /** The step with what is to be expected after it, and more steps if that is about several machines. */
  after(step: Fields | undefined): Fields[] {
    const { simulation } = this;
    const [device] = simulation.virtual.devices;
    const entries = simulation.steps.slice(this.seen);
    this.seen = simulation.steps.length;
    const commands = simulation.takeCommands().map(({ topic, payload }) => ({ publish: topic, payload }));
    const errors = entries.filter(isError).map(({ result }) => result);
    const happened = {
      ...(this.withCommands &&
        commands.length <= MOST.commands && { commands: commands.length > 0 ? commands : 'none' }),
      ...(errors.length > 0 && { errors }),
    };
    const moved = entries.flatMap(({ machine, key }) => (machine === device?.name && key !== undefined ? key : []));
    const keys = device?.keyed ? [...new Set([...moved, ...this.data.keys()])].slice(0, MOST.keys) : [undefined];
    const [first, ...more] = device && simulation.virtual.running ? keys.map((key) => this.of(device, key)) : [];
    // Each step expects something, so that what it sent is not counted towards the next.
    const own = { ...first, ...happened };
    const expect = Object.keys(own).length > 0 ? own : { errors: 'none' };
    return [{ ...step, expect }, ...more.map((other) => ({ expect: other }))];
  }

  /** Of the data, only what has changed. */
  private of(device: Device, key: string | undefined): Fields {
    const view = this.simulation.view({ key });
    if (view === undefined) return { key, state: 'none' };
    const before = this.data.get(key) ?? Object(Object(device.data.parse({})).value);
    this.data.set(key, view.data);
    const standIns = [...(device.secrets?.values.values() ?? [])];
    const data = device.data.fields.flatMap(({ name, secret }) => {
      const text = writeJson(view.data[name]);
      const isKnown = !secret && text !== undefined && !standIns.some((value) => text.includes(value));
      return isKnown && text !== writeJson(before[name]) ? [[name, view.data[name]] as const] : [];
    });
    const levels = Object.entries(this.simulation.levels({ key })).map(
      ([name, level]) => [name, typeof level === 'boolean' ? levelText(level) : level] as const,
    );
    return { key, state: view.state, data: unlessEmpty(data), outputs: unlessEmpty(levels) };
  }
}
