import { parseYamlDevice } from '../../../src/device/load/yaml/device.js';
import { parsePayload } from '../../../src/device/payload.js';
import { reportReader } from '../../../src/device/report.js';

const FIELDS = { switch: 'boolean', press: 'boolean', number: 'number', text: 'string' };
const compile = (parts) =>
  parseYamlDevice(JSON.stringify({ name: 'trial', initial: 'idle', states: ['idle'], ...parts }), 'trial.yaml');

/** Compiles input offers as a device does. Each becomes a function from a payload to its value, or to `(missing)` or `(junk)`. */
export function readersOf(offers) {
  const events = Object.fromEntries(
    offers.map(({ type }, at) => [`e${at}`, FIELDS[type] ? { v: FIELDS[type] } : null]),
  );
  const inputs = offers.map(({ keys, type }, at) => ({
    ...keys,
    event: `e${at}`,
    ...(FIELDS[type] && { data: { v: keys.value === undefined ? 'payload' : 'value' } }),
  }));
  return compile({ events, inputs }).inputs.map((input) => (payload) => {
    const text = typeof payload === 'string' ? payload : JSON.stringify(payload);
    const reading = input.read({ payload: parsePayload(text), text, topic: input.source.filter.split('/'), date: 0 });
    return reading.kind === 'event' ? reading.data.v : `(${reading.kind})`;
  });
}

/** Compiles an output offer as a device does. */
export function wiringOf({ keys }) {
  const output = compile({ outputs: { load: keys } }).outputs.get('load');
  const wiring = output.wire(undefined);
  return {
    safe: output.safe,
    report: wiring.report?.topic,
    availability: wiring.availability,
    sends: (level) => wiring.commands(level).map(({ topic, payload }) => `${topic} ${payload}`)[0],
    confirms: (level, payload) => reportReader(wiring.report.value)(payload) === wiring.expected(level),
  };
}

/** The one offer of an item with this role and label. */
export function offerOf(item, role, label) {
  const found = item.offers.filter((offer) => offer.role === role && offer.label === label);
  if (found.length !== 1) throw new Error(`no one ${role} "${label}" among ${item.offers.map((one) => one.label)}`);
  return found[0];
}

export const readerOf = (item, label) => readersOf([offerOf(item, 'input', label)])[0];
