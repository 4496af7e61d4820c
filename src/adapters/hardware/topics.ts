import { MASK } from '../../device/shape.js';
import { isLong } from '../../expression/json.js';
import { numeric } from '../../expression/values.js';
import { readingMeaning } from './meaning.js';
import { equalTo, type HardwareItem, type HardwareOffer, isSound, mqttInput, pathExpression } from './offer.js';
import { presetReporting } from './presets.js';

const MOST_LEAVES = 60;
const DEEPEST = 5;

export interface PayloadLeaf {
  readonly path: readonly (string | number)[];
  readonly value: unknown;
}

/** The first plain values of a payload. One that is no map or list is its own only leaf. */
export function leavesOf(payload: unknown): PayloadLeaf[] {
  const leaves: PayloadLeaf[] = [];
  const visit = (value: unknown, path: PayloadLeaf['path']): void => {
    if (typeof value !== 'object' || value === null || isLong(value)) return void leaves.push({ path, value });
    if (path.length >= DEEPEST) return;
    for (const [key, part] of Array.isArray(value) ? value.entries() : Object.entries(value)) {
      if (leaves.length < MOST_LEAVES) visit(part, [...path, key]);
    }
  };
  if (payload !== undefined) visit(payload, []);
  return leaves;
}

function leafOffers(topic: string, { path, value }: PayloadLeaf): HardwareOffer[] {
  const read = pathExpression(path);
  const label = path.length === 0 ? 'payload' : read.replace(/^payload\.?/, '');
  const levels = topic.split('/').filter((level) => !/^(state|status|value)$/.test(level));
  const name = String(path.findLast((key) => typeof key === 'string') ?? levels.at(-1) ?? '');
  const offer = (rest: Partial<HardwareOffer>, expression = read): HardwareOffer => ({
    role: 'input',
    label,
    keys: mqttInput(topic, expression),
    ...rest,
  });
  if (name === 'contact' && typeof value === 'boolean') {
    return [
      offer({ type: 'switch', meaning: 'closed' }),
      offer({ type: 'switch', meaning: 'open', label: `not ${label}` }, `!${read}`),
    ];
  }
  if (numeric(value) !== undefined) return [offer({ type: 'number', meaning: readingMeaning(name, true) })];
  const meaning = readingMeaning(name, false);
  if (typeof value === 'boolean' || /^(on|off)$/i.test(String(value))) return [offer({ type: 'switch', meaning })];
  if (typeof value !== 'string' || value === MASK || !/^[\w -]{1,30}$/.test(value)) return [offer({ type: 'text' })];
  // A word such as "single" is of use to a blueprint only as a test.
  const type = meaning === 'press' ? 'press' : 'switch';
  const test = { type, meaning: type === 'press' ? meaning : undefined, label: `${label} is ${value}` } as const;
  return [offer({ type: 'text' }), offer({ ...test, minor: type !== 'press' }, equalTo(read, value))];
}

/** A topic that was heard, with an input for each field of its payload. */
export function topicItem(topic: string, payload: unknown): HardwareItem {
  const preset = presetReporting(topic);
  const leaves = leavesOf(payload);
  const offers: HardwareOffer[] = leaves.flatMap((leaf) => leafOffers(topic, leaf));
  if (leaves[0]?.path.length !== 0)
    offers.push({ role: 'input', label: 'Any message', type: 'message', keys: { mqtt: topic } });
  if (preset !== undefined)
    offers.push({ role: 'output', label: 'Relay', type: 'switch', meaning: 'relay', ...preset });
  return { id: `topic/${topic}`, origin: 'Topic', name: topic, offers: offers.filter(isSound) };
}
