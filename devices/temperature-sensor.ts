// Try it: ufsm send temperature-sensor wake
import { defineDevice, findProbes, readDs18b20, type StepOf, uEventHandler, z } from 'ufsm';

const SYSFS = process.env.UFSM_SYSFS ?? '/sys';

const data = z.object({
  celsius: z.number().nullable().default(null).meta({ unit: '°C' }),
  simulated: z.boolean().default(true).describe('True until a real probe has been seen.'),
});

const events = {
  wake: null,
  measured: z.object({ celsius: z.number().min(-55).max(125) }),
  failed: null,
  sent: null,
};

type Step = StepOf<typeof data, typeof events>;

/** A room that is coolest at 3 and warmest at 15 o'clock. */
function simulate(now: Date): number {
  const hours = now.getHours() + now.getMinutes() / 60;
  return 21 + 2 * Math.sin(((hours - 9) / 24) * 2 * Math.PI);
}

class Thermometer extends uEventHandler {
  async measure(_: unknown, step: Step): Promise<void> {
    try {
      const [probe] = await findProbes(SYSFS);
      // Once there has been a probe, its absence is a fault and no reason to invent readings.
      step.data.simulated &&= probe === undefined;
      const celsius = step.data.simulated
        ? simulate(step.now)
        : await readDs18b20(SYSFS, probe, { signal: step.signal });
      step.raise('measured', { celsius: Math.round(celsius * 10) / 10 });
    } catch (error) {
      step.log(String(error), 'warn');
      step.raise('failed');
    }
  }

  transmit(_: unknown, step: Step): void {
    step.publish('sensors/temperature', step.data, { latest: true });
    step.raise('sent');
  }
}

export default defineDevice({
  name: 'temperature-sensor',
  description: 'Wakes, reads a DS18B20 and publishes the reading. Without a probe it simulates one.',
  handler: Thermometer,
  initial: 'sleep',
  data,
  events,
  inputs: [{ every: '30s', event: 'wake' }],
  states: {
    sleep: {},
    measuring: { enter: 'measure' },
    transmitting: { enter: 'transmit' },
    error: { timeout: { after: '10s', to: 'sleep' } },
  },
  transitions: [
    { from: 'sleep', event: 'wake', to: 'measuring' },
    { from: 'measuring', event: 'measured', to: 'transmitting', do: { set: { celsius: (event) => event.celsius } } },
    { from: 'transmitting', event: 'sent', to: 'sleep' },
    { event: ['failed', 'internal_error'], to: 'error' },
  ],
});
