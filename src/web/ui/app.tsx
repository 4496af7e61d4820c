import type { ComponentChildren } from 'preact';
import { useEffect, useMemo, useRef } from 'preact/hooks';
import type { DashboardSnapshot } from '../api/dashboard/dashboard.js';
import { hasToken, keepToken, url } from './client/api.js';
import { type Link, Skew, useFetched, useLink } from './client/live.js';
import { Editing } from './pages/editing.js';
import { EditingOff } from './pages/editing-off.js';
import { Machine } from './pages/machine.js';
import { Overview } from './pages/overview.js';
import { Unlock } from './pages/unlock.js';
import { BrokenFiles } from './panels/broken-files.js';
import { FILES_HREF, hrefOf, NEW_HREF, type PageAddress, useRoute } from './route.js';
import { clockTime, counted } from './widgets/format.js';
import { Announcement } from './widgets/notice.js';
import { Faults } from './widgets/panel.js';

const LINK_WORDS: Readonly<Record<Link, string>> = {
  connecting: 'Connecting',
  live: 'Live',
  lost: 'Offline',
  locked: 'Locked',
};

const TITLES = { new: 'New automation', files: 'Files', file: 'File' };

function lock(): void {
  keepToken('');
  location.reload();
}

function Bar({ route, link, editable }: { route: PageAddress; link: Link; editable: boolean }): ComponentChildren {
  const { machine, key, editing, file } = route;
  return (
    <header class="bar">
      <nav aria-label="Breadcrumb">
        <a href="#/" class="brand">
          <img src="icon.svg" alt="" width="24" height="24" />
          ufsm
        </a>
        {machine !== undefined && <a href={hrefOf({ machine })}>{machine}</a>}
        {key !== undefined && <span>{key}</span>}
        {editing === 'new' && <span>New automation</span>}
        {editing !== undefined && editing !== 'new' && <a href={FILES_HREF}>Files</a>}
        {file !== undefined && <span>{file}</span>}
      </nav>
      {editable && (editing === undefined || editing === 'new') && (
        <a class="bar-link" href={FILES_HREF}>
          Files
        </a>
      )}
      <span class={`link-status ${link}`}>{LINK_WORDS[link]}</span>
      {hasToken() && link !== 'locked' && (
        <button type="button" class="link" onClick={lock}>
          Forget token
        </button>
      )}
    </header>
  );
}

function troubles({ health, cluster }: DashboardSnapshot): string[] {
  const { broker, storeError, unsentCommands } = health;
  const so = cluster === undefined ? ', so machines run from memory' : '';
  const waiting = unsentCommands > 0 ? `, and ${counted(unsentCommands, 'command')} cannot go out yet` : '';
  return [
    ...(broker ? [] : [`The broker is not connected. No MQTT message arrives${waiting}.`]),
    ...(storeError === undefined ? [] : [`Nothing can be stored${so}: ${storeError}`]),
  ];
}

function Page({ route }: { route: PageAddress }): ComponentChildren {
  const { machine, key, editing, file } = route;
  const { link, pulse } = useLink(route);
  const snapshot = useFetched<DashboardSnapshot>(url('ui/snapshot', { machine, key }), pulse).value;
  const skew = useMemo(() => (snapshot === undefined ? 0 : snapshot.now - Date.now()), [snapshot]);
  const device = snapshot?.devices[0];
  const title = machine === undefined ? [file ?? (editing && TITLES[editing])] : [key ?? machine, device?.view?.state];
  useEffect(() => {
    document.title = [...title, 'ufsm'].filter(Boolean).join(' · ');
  }, [title.join()]);
  const wasEditable = useRef(false);
  const startsEmpty = machine === undefined && editing === undefined && snapshot?.editing?.empty;
  useEffect(() => {
    if (startsEmpty) location.replace(NEW_HREF);
  }, [startsEmpty]);

  function content(): ComponentChildren {
    if (link === 'locked') return <Unlock />;
    if (snapshot === undefined) return undefined;
    // A page that is open stays, with its unsaved work, if the daemon comes back without --edit.
    wasEditable.current ||= snapshot.editing !== undefined;
    if (editing !== undefined)
      return wasEditable.current ? (
        <Editing route={route} snapshot={snapshot} />
      ) : (
        <EditingOff title="Editing is off" />
      );
    if (startsEmpty) return undefined;
    if (machine === undefined) return <Overview snapshot={snapshot} pulse={pulse} />;
    if (device !== undefined)
      return <Machine device={device} address={{ machine, key }} editing={snapshot.editing} pulse={pulse} />;
    return (
      <p class="empty">
        No device called “{machine}” is loaded. <a href="#/">See all machines</a>.
      </p>
    );
  }

  const asOf = snapshot === undefined ? '' : ` This is how things stood at ${clockTime(snapshot.now)}.`;
  const lost = [`The connection to the daemon is lost.${asOf} Trying again…`];
  const banners = link === 'lost' ? lost : link === 'live' && snapshot !== undefined ? troubles(snapshot) : [];
  return (
    <Skew.Provider value={skew}>
      <div class="top">
        <Bar route={route} link={link} editable={snapshot?.editing !== undefined} />
        <div role="alert">
          {banners.map((text) => (
            <p key={text} class="banner">
              {text}
            </p>
          ))}
        </div>
      </div>
      <main class={link}>
        {link !== 'locked' && editing === undefined && (
          <BrokenFiles files={snapshot?.brokenFiles ?? []} editing={snapshot?.editing} />
        )}
        {link !== 'locked' &&
          snapshot?.leftBehind.map(({ name, faults, faultCount }) => (
            <section key={name} class="broken-file faults bad" aria-label={`${name} is not running`}>
              <strong>{name} is not running, and its loads are not known to be safe.</strong>
              <Faults faults={faults} total={faultCount} />
            </section>
          ))}
        {content()}
      </main>
      <footer>{snapshot && `ufsm ${snapshot.version}`}</footer>
    </Skew.Provider>
  );
}

export function App(): ComponentChildren {
  const route = useRoute();
  const id = url('', { ...route });
  useEffect(() => void scrollTo(0, 0), [id]);
  return (
    <>
      <Page key={id} route={route} />
      <Announcement />
    </>
  );
}
