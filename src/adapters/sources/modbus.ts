import { address, isBit, MODBUS, pointName, pointOf, pointProblems } from '../modbus/keys.js';
import { sensorKind } from './sensors/kind.js';

const TABLES = ['coil', 'discrete', 'holding', 'input'] as const;

export const modbus = sensorKind({
  keys: { ...MODBUS, discrete: address('a discrete input'), input: address('an input register') },
  // One damaged frame is no failed sensor.
  retries: 1,
  retryAfter: 100,
  describe(written) {
    const point = pointOf(written, TABLES);
    const needNumber = (['range', 'median', 'deadband'] as const).filter((key) => isBit(point.table) && key in written);
    const problems = needNumber.map((key) => ({
      path: [key],
      message: `"${key}" is for a register, and "${point.table}" is one bit`,
    }));
    return { label: pointName(point), problems: [...pointProblems(written, TABLES), ...problems] };
  },
  hold: async (written) => (await import('../modbus/client.js')).useWire(pointOf(written, TABLES)),
  async read(written, { signal }) {
    const point = pointOf(written, TABLES);
    const number = await (await import('../modbus/client.js')).readPoint(point, { signal, purpose: 'check' });
    return isBit(point.table) ? number === 1 : number;
  },
});
