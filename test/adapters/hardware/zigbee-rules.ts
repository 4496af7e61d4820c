// What must hold of the offers for any Zigbee device. It judges them by running them, against the device's `exposes`.
import { readFileSync } from 'node:fs';
import { zigbeeDevices } from '../../../src/adapters/hardware/zigbee2mqtt/lists.js';
import { isJunk } from '../../../src/expression/values.js';
import { readersOf, wiringOf } from './offers.js';

export const SAMPLE = JSON.parse(readFileSync(new URL('fixtures/zigbee-definitions.json', import.meta.url), 'utf8'));

/** An item of `zigbee2mqtt/bridge/devices`, by its definition or the model of one of the sample. */
export const listed = (name, model) => ({
  friendly_name: name,
  ieee_address: `0x${Buffer.from(name).toString('hex')}`,
  type: 'EndDevice',
  definition: typeof model === 'string' ? SAMPLE.find((one) => one.model === model) : model,
});

export const itemsOf = (unread) => [...unread.values()].flatMap((read) => read());

const TOPIC = 'zigbee2mqtt/hall/it';
const PLAIN = ['binary', 'numeric', 'enum', 'text'];

function samplesOf({ type, value_on, value_off, values = [] }) {
  if (type === 'binary') return [value_on, value_off];
  if (type === 'numeric') return [21.5, 7];
  return type === 'text' ? ['some text'] : values.map((value) => String(value).replaceAll('*', '1'));
}

/** Whether a sample means what an offer says, where that can be told from the expose. */
function truthOf({ name, type, value_on }, { meaning, label, type: gives }, sample) {
  if (gives === 'press')
    return new RegExp(`^${/^Action (.*?)(?: \(\w+\))?$/.exec(label)[1].replace('*', '.*')}$`).test(sample);
  if (type === 'enum') return !/^(none|absence|clear)$/i.test(sample);
  if (meaning !== 'open' && meaning !== 'closed') return sample === value_on;
  const open = name.endsWith('contact') ? sample === false : /^(open|true$|on$|yes$)/i.test(String(sample));
  return open === (meaning === 'open');
}

function checkInputs(features, offers, fail) {
  const readers = readersOf(offers);
  const published = features.filter(({ access, type }) => access & 1 && PLAIN.includes(type));
  const read = new Set();
  for (const [at, offer] of offers.entries()) {
    const reader = readers[at];
    if (offer.keys.mqtt !== TOPIC) fail(offer, 'has another topic');
    if (offer.type === 'message') continue;
    const heard = published.filter((one) => reader({ [one.property]: samplesOf(one)[0] ?? 'x' }) !== '(missing)');
    if (new Set(heard.map(({ property }) => property)).size !== 1) fail(offer, 'does not read exactly one property');
    const isRight = (feature) =>
      samplesOf(feature).every((sample) => {
        const got = reader({ [feature.property]: sample });
        if (got === '(junk)') return isJunk(sample);
        return got === (offer.type === 'switch' || offer.type === 'press' ? truthOf(feature, offer, sample) : sample);
      });
    // A few definitions list one property twice, with different types.
    if (!heard.some(isRight)) fail(offer, 'reads the wrong value');
    read.add(heard[0]?.property);
  }
  for (const { property } of published) if (!read.has(property)) fail({ label: property }, 'has no input');
}

/** The values that an output must send for on and for off. */
function commandsFor({ group, type, value_on, value_off }, { label }) {
  if (group === 'lock') return ['UNLOCK', 'LOCK'];
  if (type === 'binary') return [value_on, value_off];
  if (group === 'climate') return ['heat', 'off'];
  return label.startsWith('Open') ? ['OPEN', 'CLOSE'] : ['CLOSE', 'OPEN'];
}

function checkOutputs(features, offers, fail) {
  const switched = new Set();
  for (const offer of offers) {
    const wiring = wiringOf(offer);
    const levels = offer.type === 'switch' ? [true, false] : [wiring.safe === 100 ? 40 : wiring.safe + 9, wiring.safe];
    const sent = levels.map((level) => Object.entries(JSON.parse(wiring.sends(level).replace(`${TOPIC}/set `, ''))));
    const [[property]] = sent[0];
    const values = sent.map(([[, value]]) => value);
    const feature = features.find((one) => {
      const expected = offer.type === 'switch' ? commandsFor(one, offer) : levels;
      const takes = (value) => one.values?.includes(value) ?? !(value < one.value_min || value > one.value_max);
      return (
        one.property === property &&
        one.access & 2 &&
        expected.every((value, at) => value === values[at] && takes(value))
      );
    });
    if (feature === undefined || sent.some((keys) => keys.length !== 1 || keys[0][0] !== property)) {
      fail(offer, 'does not set one settable property to its values');
      continue;
    }
    if (feature.endpoint !== undefined && !offer.label.endsWith(`(${feature.endpoint})`))
      fail(offer, 'hides its endpoint');
    switched.add(property);
    if (wiring.report === undefined) continue;
    const state = `state${feature.endpoint ? `_${feature.endpoint}` : ''}`;
    const reports = values.map((value, at) => ({ [state]: at === 0 ? 'ON' : 'OFF', [property]: value }));
    const confirmed = levels.flatMap((level) => reports.map((report) => wiring.confirms(level, report)));
    if (wiring.report !== TOPIC || confirmed.join() !== 'true,false,false,true')
      fail(offer, 'is not confirmed by its own report');
  }
  for (const { group, name, property, access } of features)
    if (group && name === 'state' && access & 2 && !switched.has(property)) fail({ label: property }, 'has no output');
}

/** Gives a definition's offers, and what is wrong with them. */
export function checkDefinition(definition) {
  const [{ offers }] = itemsOf(zigbeeDevices('zigbee2mqtt', [listed('hall/it', definition)]));
  const features = definition.exposes.flatMap((expose) =>
    expose.property === undefined ? (expose.features ?? []).map((one) => ({ ...one, group: expose.type })) : expose,
  );
  const failures = [];
  const fail = ({ label }, why) => failures.push(`${definition.model}: "${label}" ${why}`);
  try {
    checkInputs(
      features,
      offers.filter(({ role }) => role === 'input'),
      fail,
    );
    checkOutputs(
      features,
      offers.filter(({ role }) => role === 'output'),
      fail,
    );
  } catch (error) {
    failures.push(`${definition.model}: ${error.message}`);
  }
  return { offers, failures };
}
