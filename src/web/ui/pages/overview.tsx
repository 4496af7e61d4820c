import type { ComponentChildren } from 'preact';
import type { DashboardSnapshot, DevicePage, Summary } from '../../api/dashboard/dashboard.js';
import { url } from '../client/api.js';
import { useFetched } from '../client/live.js';
import { SmallBand } from '../panels/band.js';
import { ClusterPanel } from '../panels/cluster.js';
import { isEmpty, Value } from '../panels/data.js';
import { Latest } from '../panels/latest.js';
import { OutputLevel } from '../panels/outputs.js';
import { hrefOf, NEW_HREF } from '../route.js';
import { Colours, paletteOf } from '../widgets/colour.js';
import { counted } from '../widgets/format.js';
import { Faults } from '../widgets/panel.js';
import { Countdown, Elapsed } from '../widgets/time.js';
import { EditingOff } from './editing-off.js';
import { KeyedMachines } from './keyed.js';

const FIELDS_ON_CARD = 4;

function Card({ device, pulse }: { device: Summary; pulse: number }): ComponentChildren {
  const { name, view, size, queue, faults, faultCount } = device;
  const page = useFetched<DevicePage>(url('ui/device', { machine: name }), device.revision).value;
  const colourOf = paletteOf(page ?? { states: [], resting: [] });
  // A map of a blueprint's own bookkeeping gives way to plain values, and is left out while it is empty.
  const fields = page?.data
    .filter((field) => field.type !== 'json' || !isEmpty(view?.data[field.name]))
    .sort((a, b) => Number(a.type === 'json') - Number(b.type === 'json'));
  return (
    <Colours.Provider value={colourOf}>
      <article class={`card ${view ? colourOf(view.state) : 'wide'}`} aria-label={name}>
        <header>
          <h2>
            <a href={hrefOf({ machine: name })}>{name}</a>
          </h2>
          {view?.terminated && <span class="verdict bad">Terminated</span>}
          {queue > 0 && <span class="verdict idle">{queue} queued</span>}
          {page?.keyed && <span class="muted">{counted(size, 'machine')}</span>}
        </header>
        {view && (
          <>
            <p class="now">
              <strong>{view.state}</strong>
              <span class="muted">
                for <Elapsed since={view.since} />
              </span>
            </p>
            <SmallBand view={view} />
            <dl class="facts">
              {view.outputs.slice(0, FIELDS_ON_CARD).map((output) => (
                <div key={`output ${output.name}`}>
                  <dt>{output.name}</dt>
                  <dd>
                    <OutputLevel output={output} />
                  </dd>
                </div>
              ))}
              {fields?.slice(0, FIELDS_ON_CARD).map((field) => (
                <div key={field.name}>
                  <dt>{field.name}</dt>
                  <dd>
                    <Value value={view.data[field.name]} unit={field.unit} />
                  </dd>
                </div>
              ))}
            </dl>
            {fields?.length === 0 && <p class="about">{page?.description}</p>}
            {view.timers[0] && <Countdown timer={view.timers[0]} />}
          </>
        )}
        {page?.keyed && <KeyedMachines outline={page} pageSize={5} pulse={pulse} />}
        <Faults faults={faults.slice(0, faultCount > 3 ? 2 : 3)} total={faultCount} />
        <Latest device={device} showKey />
      </article>
    </Colours.Provider>
  );
}

export function Overview({ snapshot, pulse }: { snapshot: DashboardSnapshot; pulse: number }): ComponentChildren {
  const { devices, editing, brokenFiles, cluster } = snapshot;
  if (devices.length + brokenFiles.length === 0) return <EditingOff title="No device is loaded" />;
  const machines = devices.reduce((sum, { size }) => sum + size, 0);
  const faulty = devices.filter(({ faults }) => faults.length > 0).length;
  const clusterPanel = cluster && <ClusterPanel cluster={cluster} />;
  // Below many cards, nobody would see its problems.
  const troubled = (cluster?.problems.length ?? 0) > 0;
  const ordered = devices.toSorted((a, b) => Number(a.view === undefined) - Number(b.view === undefined));
  return (
    <>
      <div class="title">
        <h1>Machines</h1>
        <p class="muted">
          {counted(machines, 'machine')} of {counted(devices.length, 'device')}
        </p>
        {faulty > 0 && <span class="verdict bad">{counted(faulty, 'device')} with faults</span>}
        {editing && (
          <div class="title-actions">
            <a class="button primary" href={NEW_HREF}>
              New automation
            </a>
          </div>
        )}
      </div>
      {devices.length === 0 && <p class="empty">No device is loaded.</p>}
      {troubled && clusterPanel}
      <div class="cards">
        {ordered.map((device) => (
          <Card key={device.name} device={device} pulse={pulse} />
        ))}
      </div>
      {!troubled && clusterPanel}
    </>
  );
}
