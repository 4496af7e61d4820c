import { MEASURES, type Meaning, meaningOf, type OfferRole } from '../../../../../adapters/hardware/meaning.js';
import type { HardwareItem, HardwareOffer } from '../../../../../adapters/hardware/offer.js';

/** What a picker is opened for. */
export interface HardwareNeed {
  readonly role: OfferRole;
  /** Words that tell what fits, the surest first: the name of a parameter, an event or an output, then its description. */
  readonly hints: readonly (string | undefined)[];
  /** The unit in which a reading is wanted. */
  readonly unit?: string;
  /** Whether an output may be set to a number, and not only switched. */
  readonly levels?: boolean;
  /** Only an input with a topic will do. */
  readonly mqttOnly?: boolean;
}

/** What else will do, after the thing itself. */
const ALSO: Partial<Record<Meaning, Meaning>> = {
  light: 'relay',
  heater: 'relay',
  valve: 'relay',
  fan: 'relay',
  siren: 'relay',
};

/** `<from> <to>` → the arithmetic. */
const CONVERSIONS = new Map<string, (value: string) => string>([
  ['°F °C', (value) => `(${value} - 32) / 1.8`],
  ['°C °F', (value) => `${value} * 1.8 + 32`],
  ['kW W', (value) => `${value} * 1000`],
  ['W kW', (value) => `${value} / 1000`],
]);

function wantedMeaning({ role, hints }: HardwareNeed): Meaning | undefined {
  const [found] = hints.flatMap((hint) => meaningOf(role, hint ?? '') ?? []);
  return found ?? (role === 'output' ? 'relay' : undefined);
}

/** Scores offers for a need. From `FITS` up they are shown first, and at 0 only when asked for. */
export function scorer(need: HardwareNeed): (offer: HardwareOffer) => number {
  const wanted = wantedMeaning(need);
  const isNumber = wanted !== undefined && MEASURES.includes(wanted);
  return ({ meaning, type, minor }) => {
    if (need.role === 'output' && type === 'number' && !need.levels) return 0;
    // A sensor at the top of a garage door's travel is closed when the door has opened.
    const either = need.hints[0] === 'opened' && meaning === 'closed';
    const isBest = type === 'number' && need.role === 'output';
    if (wanted !== undefined && (meaning === wanted || either)) return (isBest ? 7 : 6) - (minor ? 1 : 0);
    if (wanted !== undefined && meaning !== undefined && meaning === ALSO[wanted]) return FITS;
    if (minor) return 0;
    if (type === 'message') return 1;
    return need.role === 'input' && wanted !== undefined && isNumber !== (type === 'number') ? 1 : 2;
  };
}

export const FITS = 4;

export interface RankedItem {
  readonly item: HardwareItem;
  /** Those of the role that is needed, the best first. */
  readonly offers: readonly HardwareOffer[];
  /** How many of them are shown before the user asks for more. */
  readonly first: number;
  readonly score: number;
}

const MOST_FIRST = 6;
const MOST_FIELDS = 20;
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

/** The items that have something for the need and all the words of `search`. Live values never change their order. */
export function ranked(items: readonly HardwareItem[], need: HardwareNeed, search: string): RankedItem[] {
  const score = scorer(need);
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  const found = items.flatMap((item): RankedItem[] => {
    const own = [item.name, item.about, item.origin].join(' ').toLowerCase();
    const asked = words.filter((word) => !own.includes(word));
    const matches = ({ role, label, meaning, keys }: HardwareOffer): boolean =>
      role === need.role &&
      (!need.mqttOnly || 'mqtt' in keys) &&
      asked.every((word) => `${label} ${meaning ?? ''}`.toLowerCase().includes(word));
    const offers = item.offers.filter(matches);
    const isNoted = item.problem !== undefined && asked.length === 0 && item.offers.length === 0;
    if (offers.length === 0 && !isNoted) return [];
    const best = Math.max(0, ...offers.map(score));
    // A payload's fields stay in the order in which they came.
    if (item.origin === 'Topic' && best < FITS) return [{ item, offers, first: MOST_FIELDS, score: best }];
    const good = offers.filter(
      (offer) => asked.length > 0 || score(offer) >= (best >= FITS ? FITS : Math.min(best, 1)),
    );
    const sorted = offers.toSorted((a, b) => score(b) - score(a));
    return [{ item, offers: sorted, first: Math.min(good.length, MOST_FIRST), score: best }];
  });
  return found.sort((a, b) => b.score - a.score || byName(a.item.name, b.item.name));
}

/** The offer's keys, with its reading turned into the unit that is needed. */
export function keysFor({ keys, unit }: HardwareOffer, need: HardwareNeed): HardwareOffer['keys'] {
  const convert = need.role === 'input' ? CONVERSIONS.get(`${unit} ${need.unit}`) : undefined;
  if (convert === undefined) return keys;
  const value = String(keys.value ?? ('mqtt' in keys ? 'payload' : 'value'));
  return { ...keys, value: convert(/\s/.test(value) ? `(${value})` : value) };
}
