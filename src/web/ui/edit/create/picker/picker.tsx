import { type ComponentChildren, createPortal } from 'preact';
import { useContext, useMemo, useState } from 'preact/hooks';
import type { HardwareItem, HardwareOffer } from '../../../../../adapters/hardware/offer.js';
import { Skew } from '../../../client/live.js';
import { Dialog } from '../../save/dialog.js';
import type { YamlRecord } from '../../yaml/source.js';
import { FITS, type HardwareNeed, keysFor, type RankedItem, ranked } from './fit.js';
import { HardwareCard } from './hardware-card.js';
import { useHardware } from './listen.js';

/** What was picked. `item` and `offer` are absent for a topic that was typed. */
export interface PickedHardware {
  /** Those of an input without its `event`, of an output or of an action. */
  readonly keys: YamlRecord;
  readonly item?: HardwareItem;
  readonly offer?: HardwareOffer;
}

interface HardwarePickerProps {
  readonly need: HardwareNeed;
  readonly title: string;
  /** What is wanted, in a sentence. */
  readonly about?: string;
  /** `onClose` follows it. */
  onPick(picked: PickedHardware): void;
  onClose(): void;
  /** Gives the picker a button for hardware that it does not list. `onClose` follows it. */
  onWrite?(): void;
}

const PAGE = 30;

const NOTHING_FITS = {
  input: 'Nothing so far is sure to fit. Set your sensor off, and it appears here.',
  output: 'Nothing so far is sure to fit. Switch your relay once by hand, and it may appear here.',
  action: 'No action was found. Notifications, scenes and scripts are listed once ufsm is connected to Home Assistant.',
} as const;

interface HardwareGroupProps {
  readonly title: string;
  readonly items: readonly RankedItem[];
  pick(item: HardwareItem, offer: HardwareOffer): void;
}

function HardwareGroup({ title, items, pick }: HardwareGroupProps): ComponentChildren {
  const [shown, setShown] = useState(PAGE);
  return (
    items.length > 0 && (
      <section aria-label={title}>
        <h3>{title}</h3>
        <ul>
          {items.slice(0, shown).map((one) => (
            <HardwareCard key={one.item.id} {...one} pick={(offer) => pick(one.item, offer)} />
          ))}
        </ul>
        {items.length > shown && (
          <button type="button" class="more" onClick={() => setShown(shown + 3 * PAGE)}>
            Show more ({(items.length - shown).toLocaleString('en')} left)
          </button>
        )}
      </section>
    )
  );
}

/** Enter and the down arrow go from the search to the first thing that it found. */
function toList(event: KeyboardEvent & { currentTarget: HTMLElement }): void {
  if (event.key !== 'Enter' && event.key !== 'ArrowDown') return;
  event.preventDefault();
  event.currentTarget.closest('.picker')?.querySelector<HTMLElement>('.quiet, .offers button')?.focus();
}

/** A dialog with the hardware that is really there. The daemon listens for it only while this is drawn. */
export function HardwarePicker({
  title,
  about,
  onPick,
  onClose,
  onWrite,
  need,
}: HardwarePickerProps): ComponentChildren {
  const { items, notes, phase, failure, again } = useHardware();
  const [search, setSearch] = useState('');
  /** The daemon's time from which a message counts, while only what speaks is shown. */
  const [since, setSince] = useState<number>();
  const skew = useContext(Skew);
  const found = useMemo(
    () => ranked(since === undefined ? items : items.filter(({ heard = 0 }) => heard >= since), need, search),
    [items, search, since],
  );
  const others = found.filter(({ score }) => score < FITS);
  const typed = search.trim();
  const isNewTopic = need.role === 'input' && typed.includes('/') && !found.some(({ item }) => item.name === typed);
  const done = (act: () => void): void => {
    act();
    onClose();
  };
  // Offers come as JSON, so their keys are plain data.
  const pick = (item: HardwareItem, offer: HardwareOffer): void =>
    done(() => onPick({ keys: keysFor(offer, need) as YamlRecord, item, offer }));

  const actions = (
    <>
      {onWrite && (
        <button type="button" onClick={() => done(onWrite)}>
          Write it by hand
        </button>
      )}
      <button type="button" onClick={onClose}>
        Cancel
      </button>
    </>
  );
  // Outside its field, so that it takes no part in a form, and none of its styles.
  return createPortal(
    <Dialog title={title} onClose={onClose} actions={actions}>
      {/* On a phone the focus goes here, as the keyboard of the search would cover the list. */}
      <div class="picker" tabIndex={matchMedia('(pointer: coarse)').matches ? -1 : undefined}>
        {about !== undefined && <p class="muted">{about}</p>}
        <div class="picker-top">
          <input
            type="search"
            aria-label="Search"
            placeholder={need.role === 'input' ? 'Search, or type a topic' : 'Search'}
            autoCapitalize="off"
            autoComplete="off"
            value={search}
            onInput={(event) => setSearch(event.currentTarget.value)}
            onKeyDown={toList}
          />
          <output class={phase === 'listening' ? 'link-status live' : 'link-status'}>
            {{ searching: 'Searching…', listening: 'Listening', ended: 'Not listening' }[phase]}
          </output>
          {phase === 'ended' && (
            <button type="button" onClick={again}>
              Listen again
            </button>
          )}
        </div>
        {[...(failure === undefined ? [] : [`No hardware can be listed: ${failure}.`]), ...notes].map((note) => (
          <p key={note} class="outcome idle">
            {note}
          </p>
        ))}
        {need.role !== 'action' && (
          <label class="only-new">
            <input
              type="checkbox"
              checked={since !== undefined}
              onChange={() => setSince(since === undefined ? Date.now() + skew : undefined)}
            />
            Show only what I set off from now on
          </label>
        )}
        {isNewTopic && (
          <button type="button" class="quiet" onClick={() => done(() => onPick({ keys: { mqtt: typed } }))}>
            Use the topic <code>{typed}</code>
          </button>
        )}
        <HardwareGroup title="Fitting" items={found.filter(({ score }) => score >= FITS)} pick={pick} />
        {phase !== 'searching' && others.length === found.length && typed === '' && need.role !== 'action' && (
          <p class="muted">{NOTHING_FITS[need.role]}</p>
        )}
        <HardwareGroup
          title={others.length === found.length ? 'Hardware' : 'Other hardware'}
          items={others.filter(({ item }) => item.origin !== 'Topic')}
          pick={pick}
        />
        <HardwareGroup title="Topics" items={others.filter(({ item }) => item.origin === 'Topic')} pick={pick} />
        {phase !== 'searching' && found.length === 0 && (typed !== '' || need.role === 'action') && (
          <p class="empty">{typed === '' ? NOTHING_FITS.action : 'Nothing that was found has these words.'}</p>
        )}
      </div>
    </Dialog>,
    document.body,
  );
}
