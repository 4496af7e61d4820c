import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import { isWithin } from '../../../device/state-path.js';
import type { Address } from '../../../runtime/observe/view.js';
import type { DevicePage } from '../../api/dashboard/dashboard.js';
import type { Route } from '../../api/dashboard/outline.js';
import { forgetSecrets, submitting, useSender } from '../client/send.js';
import { FieldInputs, readFields } from '../widgets/field.js';
import { Panel } from '../widgets/panel.js';
import { Outcome } from '../widgets/verdict.js';

interface EventsProps {
  readonly page: DevicePage;
  readonly address: Address;
  readonly state: string | undefined;
}

const waysFrom = ({ ways }: DevicePage, state: string): Route[] =>
  ways.filter(({ from }) => from?.some((source) => isWithin(state, source)) ?? true);

const isCoded = ({ coded }: DevicePage, state: string): boolean => coded.some((outer) => isWithin(state, outer));

/** What can make the machine take a step from where it is. */
export function Ways({ page, state }: { page: DevicePage; state: string }): ComponentChildren {
  const ways = waysFrom(page, state);
  const coded = isCoded(page, state);
  return (
    <Panel title="Waiting for">
      {ways.length === 0 && !coded && <p class="empty">No row or timeout starts from {state}.</p>}
      <ul class="ways">
        {coded && <li class="muted">Any event that the state's object handles</li>}
        {ways.map(({ row, name, event, after, when, to }) => (
          <li key={row}>
            <b>{event ?? (after === undefined ? (name ?? 'at any time') : `after ${after}`)}</b>
            <span class="muted">{to === undefined ? 'stays' : `→ ${to}`}</span>
            {when !== undefined && <code>if {when}</code>}
          </li>
        ))}
      </ul>
    </Panel>
  );
}

export function Events({ page, address, state }: EventsProps): ComponentChildren {
  const { reply, busy, send } = useSender('events');
  const [sent, setSent] = useState('');
  const [typedKey, setTypedKey] = useState('');
  const needsKey = page.keyed && address.key === undefined;
  const awaited =
    state === undefined || isCoded(page, state) ? undefined : waysFrom(page, state).map(({ event }) => event);

  function form({ name, fields, inputs }: DevicePage['events'][number]): ComponentChildren {
    const submit = submitting((values, element) => {
      const data = readFields(fields, values);
      forgetSecrets(element);
      send(needsKey ? { ...address, key: typedKey || undefined } : address, { event: name, data }).then(
        (answer) => answer && setSent(name),
      );
    });
    const unawaited = awaited?.includes(name) === false;
    const hints = [
      ...(unawaited ? [`No row for it in ${state}`] : []),
      ...inputs.map((label) => `Comes from ${label}`),
    ];
    return (
      <form key={name} class={fields.length > 0 ? 'event' : 'event bare'} aria-label={name} onSubmit={submit}>
        <FieldInputs fields={fields} />
        <button type="submit" class={unawaited ? 'quiet' : 'primary'} title={hints.join('\n') || undefined}>
          {name}
        </button>
      </form>
    );
  }

  return (
    <Panel title="Send an event">
      {needsKey && (
        <label class="key">
          <span>key</span>
          <input type="text" autoCapitalize="off" onInput={(event) => setTypedKey(event.currentTarget.value)} />
        </label>
      )}
      <div class="events" aria-busy={busy}>
        {page.events.filter(({ fields }) => fields.length === 0).map(form)}
        {page.events.filter(({ fields }) => fields.length > 0).map(form)}
        {page.events.length === 0 && <p class="empty">This device takes no events.</p>}
      </div>
      <Outcome reply={reply} event={sent} />
    </Panel>
  );
}

/** Where events come from: a wrong topic is the usual cause when history stays empty. */
export function Inputs({ page }: { page: DevicePage }): ComponentChildren {
  const labels = new Set([...page.events.flatMap(({ inputs }) => inputs), ...page.writers.map(({ label }) => label)]);
  const eventsOf = (label: string): string[] => [
    ...page.writers.filter((writer) => writer.label === label).map(({ fields }) => `set ${fields.join(', ')}`),
    ...page.events.filter(({ inputs }) => inputs.includes(label)).map(({ name }) => name),
  ];
  return (
    <Panel title="Inputs">
      <ul class="ways">
        {[...labels].map((label) => (
          <li key={label}>
            <code>{label}</code>
            <span class="muted">→ {eventsOf(label).join(', ')}</span>
          </li>
        ))}
        <li>
          <code>mqtt {page.eventTopic}</code>
          <span class="muted">→ any event</span>
        </li>
      </ul>
    </Panel>
  );
}
