import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import type { HardwareOffer } from '../../../../../adapters/hardware/offer.js';
import { useNow } from '../../../client/live.js';
import { span } from '../../../widgets/format.js';
import type { RankedItem } from './fit.js';

/** A message counts as new for this long, so that someone who walks to a sensor and back still sees which it was. */
const FRESH_MS = 10_000;

function Heard({ at }: { at: number }): ComponentChildren {
  const ago = useNow() - at;
  return <span class={ago < FRESH_MS ? 'heard fresh' : 'heard'}>{ago < 2000 ? 'just now' : `${span(ago)} ago`}</span>;
}

function shownValue({ type, now, unit, role, minor }: HardwareOffer, isField: boolean): string | undefined {
  // A test of a field for the word that it has now would always show true.
  if (now === undefined || (isField && minor)) return undefined;
  if (type === 'press') return now === 'true' ? 'pressed' : undefined;
  if (type === 'switch' && !isField && /^(true|false)$/.test(now))
    return (role === 'input' ? ['no', 'yes'] : ['off', 'on'])[Number(now === 'true')];
  return unit !== undefined && Number.isFinite(Number(now)) ? `${now} ${unit}` : now;
}

interface HardwareCardProps extends RankedItem {
  pick(offer: HardwareOffer): void;
}

/** A device, an entity or a topic, with a button for each way to use it. */
export function HardwareCard({ item, offers, first, pick }: HardwareCardProps): ComponentChildren {
  const [all, setAll] = useState(false);
  const isTopic = item.origin === 'Topic';
  return (
    <li class={isTopic ? 'hardware topic' : 'hardware'}>
      <header>
        <strong>{item.name}</strong>
        {item.heard !== undefined && <Heard at={item.heard} />}
        {!isTopic && <span class="about">{[item.about, item.origin].filter(Boolean).join(' · ')}</span>}
      </header>
      <div class="offers">
        {(all ? offers : offers.slice(0, first)).map((offer) => (
          <button
            key={JSON.stringify(offer.keys)}
            type="button"
            aria-label={`${item.name}: ${offer.label}`}
            aria-description={shownValue(offer, isTopic)}
            onClick={() => pick(offer)}
          >
            {offer.label}
            {shownValue(offer, isTopic) !== undefined && <span class="value">{shownValue(offer, isTopic)}</span>}
          </button>
        ))}
        {offers.length > first && (
          <button type="button" class="link" aria-expanded={all} onClick={() => setAll(!all)}>
            {all ? 'Fewer' : `${offers.length - first} more`}
          </button>
        )}
      </div>
      {item.problem !== undefined && <p class="about">{item.problem}</p>}
    </li>
  );
}
