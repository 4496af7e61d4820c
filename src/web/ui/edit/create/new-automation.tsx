import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import type { BlueprintForm } from '../../../../device/blueprints/form.js';
import type { DashboardSnapshot } from '../../../api/dashboard/dashboard.js';
import { NEW_HREF, newHref } from '../../route.js';
import { useBlueprints } from './blueprint-list.js';
import { titleOf } from './form/control.js';
import { NewDevice, stemOf } from './new-device.js';

/** In the page's address. No blueprint is called so, as each has `ufsm/` or `.yaml` in its name. */
const BLANK = 'blank';
/** What most people make first. */
const FIRST = ['ufsm/motion-light', 'ufsm/thermostat', 'ufsm/timer', 'ufsm/door-left-open', 'ufsm/leak-shutoff'];

const rankOf = ({ name }: BlueprintForm): number =>
  !name.startsWith('ufsm/') ? -1 : FIRST.includes(name) ? FIRST.indexOf(name) : FIRST.length;

function BlueprintCard({ form: { name, description } }: { form: BlueprintForm }): ComponentChildren {
  return (
    <li class="card blueprint">
      <header>
        <h2>
          <a href={newHref(name)}>{titleOf(stemOf(name))}</a>
        </h2>
        {!name.startsWith('ufsm/') && <span class="pill tint violet">Your own</span>}
      </header>
      <p>{description}</p>
    </li>
  );
}

function Gallery({
  blueprints,
  failure,
}: {
  blueprints?: readonly BlueprintForm[];
  failure?: string;
}): ComponentChildren {
  const [search, setSearch] = useState('');
  const words = search.toLowerCase().split(/\s+/);
  const found = (blueprints ?? [])
    .filter(({ name, description, params }) => {
      const text = [name, description, ...params.map((field) => field.name)].join(' ').toLowerCase();
      return words.every((word) => text.includes(word));
    })
    .sort((a, b) => rankOf(a) - rankOf(b));
  return (
    <>
      <div class="title gallery-title">
        <h1>New automation</h1>
        <input
          type="search"
          aria-label="Search the blueprints"
          placeholder="Search"
          value={search}
          onInput={(event) => setSearch(event.currentTarget.value)}
        />
        <p class="description">
          Pick a blueprint and tell it your hardware, or start from a <a href={newHref(BLANK)}>blank machine</a>.
        </p>
      </div>
      {failure !== undefined && <p class="outcome bad">{failure}</p>}
      {blueprints === undefined && failure === undefined && <p class="empty">Loading the blueprints…</p>}
      {blueprints !== undefined && found.length === 0 && <p class="empty">No blueprint has these words.</p>}
      <ul class="cards">
        {found.map((form) => (
          <BlueprintCard key={form.name} form={form} />
        ))}
      </ul>
    </>
  );
}

interface NewAutomationProps {
  readonly snapshot: DashboardSnapshot;
  /** The blueprint that the page's address names. */
  readonly blueprint?: string;
}

export function NewAutomation({ snapshot, blueprint }: NewAutomationProps): ComponentChildren {
  const { value: list, error } = useBlueprints();
  const running = snapshot.devices.map(({ name }) => name);
  if (blueprint === undefined) return <Gallery blueprints={list?.blueprints} failure={error} />;
  const form = list?.blueprints.find(({ name }) => name === blueprint);
  if (form !== undefined || blueprint === BLANK)
    return <NewDevice form={form} located={list?.located ?? false} running={running} />;
  if (list === undefined) return <p class="empty">{error ?? 'Loading the blueprint…'}</p>;
  return (
    <p class="empty">
      There is no blueprint called “{blueprint}”. <a href={NEW_HREF}>See those that there are</a>.
    </p>
  );
}
