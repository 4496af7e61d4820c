import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import type { HistoryEntry } from '../../../runtime/observe/history.js';
import type { Address } from '../../../runtime/observe/view.js';
import type { DevicePage, Summary } from '../../api/dashboard/dashboard.js';
import type { EditStatus } from '../../api/edit/editing.js';
import { machineUrl, url } from '../client/api.js';
import { useFetched } from '../client/live.js';
import { Band } from '../panels/band.js';
import { Data } from '../panels/data.js';
import { Diagram } from '../panels/diagram.js';
import { EditLink } from '../panels/edit-link.js';
import { Events, Inputs, Ways } from '../panels/events.js';
import { History } from '../panels/history.js';
import { Latest } from '../panels/latest.js';
import { Outputs } from '../panels/outputs.js';
import { Override } from '../panels/override.js';
import { Colours, paletteOf } from '../widgets/colour.js';
import { counted } from '../widgets/format.js';
import { Faults, Panel } from '../widgets/panel.js';
import { Countdown, Elapsed } from '../widgets/time.js';
import { KeyedMachines } from './keyed.js';

const FIRST_ENTRIES = 50;
const MOST_ENTRIES = 3200;

interface MachineProps {
  readonly device: Summary;
  readonly address: Address;
  readonly editing: EditStatus | undefined;
  readonly pulse: number;
}

/** One machine, or a keyed device as a whole. */
export function Machine({ device, address, editing, pulse }: MachineProps): ComponentChildren {
  const [limit, setLimit] = useState(FIRST_ENTRIES);
  const { value: page, error } = useFetched<DevicePage>(url('ui/device', { ...address }), device.revision);
  const entries = useFetched<{ history: HistoryEntry[] }>(machineUrl(address, 'history', { limit }), pulse).value
    ?.history;
  if (page === undefined) return error && <p class="empty">{error}</p>;

  const { view } = device;
  const colourOf = paletteOf(page);
  const whole = page.keyed && address.key === undefined;
  const more = entries?.length === limit && limit < MOST_ENTRIES ? () => setLimit(4 * limit) : undefined;
  return (
    <Colours.Provider value={colourOf}>
      <div class={`machine ${colourOf(view?.state ?? '')}`}>
        <div class="title">
          <h1>{address.key ?? address.machine}</h1>
          {view && (
            <p class="now" aria-live="polite">
              <strong>{view.state}</strong>
              <span class="muted" aria-live="off">
                for <Elapsed since={view.since} />
              </span>
            </p>
          )}
          {whole && <p class="muted">{counted(device.size, 'machine')}</p>}
          {view?.terminated && <span class="verdict bad">Terminated until it is reset</span>}
          {device.queue > 0 && <span class="verdict idle">{device.queue} queued</span>}
          {!whole && !view && device.faultCount === 0 && (
            <span class="verdict idle">Not running: its first event starts it</span>
          )}
          {editing && <EditLink device={device} editing={editing} />}
          {page.description && <p class="description">{page.description}</p>}
        </div>
        <Faults faults={device.faults} total={device.faultCount} />
        <div class="columns">
          <Panel title="Last event">
            <Latest device={device} showKey={whole} />
          </Panel>
          <div class="column picture">
            {whole && (
              <Panel title="Machines">
                <KeyedMachines outline={page} pageSize={20} pulse={pulse} />
              </Panel>
            )}
            <Diagram device={device} />
            {view && <Band view={view} revision={device.revision} pulse={pulse} />}
          </div>
          <div class="column controls">
            {view && view.outputs.length > 0 && <Outputs outputs={view.outputs} />}
            <Events page={page} address={address} state={view?.state} />
            {view && view.timers.length > 0 && (
              <Panel title="Timers">
                {view.timers.map((timer) => (
                  <Countdown key={timer.name} timer={timer} />
                ))}
              </Panel>
            )}
            {view && page.data.length > 0 && <Data fields={page.data} view={view} />}
            {view && <Ways page={page} state={view.state} />}
            <Inputs page={page} />
            {view && <Override view={view} states={page.states} />}
          </div>
          {entries && <History entries={entries} showKeys={whole} more={more} />}
        </div>
      </div>
    </Colours.Provider>
  );
}
