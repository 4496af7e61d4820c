import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { BOILER, probes, startRelay } from '../../adapters/status/devices.js';
import { freePort, runDaemon } from '../../support/command.js';
import { folder } from '../../support/folder.js';
import { connectClient } from '../../support/mqtt.js';
import { describeWith } from '../../support/programs.js';
import { DOOR, HEATER, startSite, yaml } from '../api/site.js';
import { withBrowser } from './visit.js';

const MARKUP = '<img src=x onerror="document.title=1"><b id="bold">hi</b>';

describeWith('chromium', 'the dashboard', () => {
  const { visit } = withBrowser();

  const heaterFolder = () => folder({ 'heater.yaml': HEATER, 'door.yaml': DOOR });

  it('sends an event from its form, follows MQTT live, and says why an event did nothing', async () => {
    const daemon = await runDaemon([heaterFolder()]);
    const mqtt = await connectClient(daemon.mqtt, ['cmnd/#']);
    const { page, panel, reads, lit } = await visit(daemon.http);
    await reads(page.getByRole('article', { name: 'heater' })).toMatch(/idle for .*No event has arrived yet/);
    await page.getByRole('link', { name: 'heater' }).click();
    await lit().toEqual(['idle']);

    await page.getByLabel('celsius').fill('12.5');
    await page.getByRole('button', { name: 'reading' }).click();
    await lit().toEqual(['heating']);
    await mqtt.heard('cmnd/heater/POWER', 'ON');
    await reads(panel('History')).toMatch(/celsius=12.5 idle → heating.*cmnd\/heater\/POWER ON log warming up/);
    await reads(panel('Timers')).toMatch(/39m 5\ds/);
    await reads(panel('Over time').getByRole('listitem')).toMatch(/^idle .* heating /);

    await mqtt.publish('ufsm/heater/event', 'stop');
    await lit().toEqual(['idle']);
    await expect.poll(() => page.locator('.edge.taken').allTextContents()).toEqual([expect.stringContaining('stop')]);

    await mqtt.publish('tele/cellar', { celsius: 26 });
    await reads(panel('Last event')).toMatch(/reading celsius=26 Blocked.*event\.celsius < data\.target/);
    await mqtt.publish('ufsm/heater/event', { event: 'reading', data: { celsius: 'warm' } });
    await reads(panel('Last event')).toMatch(/Invalid.*celsius/);
    await page.getByRole('button', { name: 'Did nothing' }).click();
    await reads(panel('History').locator('.verdict, .move')).toBe('Invalid Blocked');
  });

  it('shows a file that did not load, as the API does, until it is mended', async () => {
    const root = folder({ 'heater.yaml': HEATER, 'door.yaml': DOOR.replace('initial: shut', 'initial: <b>shut</b>') });
    const daemon = await runDaemon([root]);
    const listed = async (query = '') =>
      (await (await fetch(`${daemon.http}/api/machines${query}`)).json()).brokenFiles;
    const door = { file: join(root, 'door.yaml'), problems: [expect.stringMatching(/door\.yaml:3:10: unknown state/)] };
    expect(await listed()).toEqual([door]);
    const { page, reads } = await visit(daemon.http);
    const notices = page.getByRole('region', { name: 'did not load' });
    await reads(notices).toMatch(/door\.yaml did not load\. Nothing in it runs\..*:3:10: unknown state "<b>shut<\/b>"/);

    await page.getByRole('link', { name: 'heater', exact: true }).click();
    writeFileSync(join(root, 'heater.yaml'), HEATER.replace('to: heating', 'to: heatng'));
    await reads(notices).toMatch(/^\S*heater\.yaml did not load\. heater keeps running .*did you mean "heating"\?$/);
    expect(await listed('?device=heater')).toMatchObject([{ machine: 'heater' }]);
    writeFileSync(join(root, 'heater.yaml'), HEATER);
    await reads(notices).toBe('');
    expect(await listed()).toEqual([door]);
  });

  it('follows wanted and reported levels, and faults, live', async () => {
    const boiler = yaml(BOILER.replace(' minOff: 10m,', '').replace('within: 1m', 'within: 200ms'));
    const { web, transport, runtime, send } = await startSite({ devices: [boiler, yaml(probes('1ms'))] });
    const relay = await startRelay(transport.url, 'boiler');
    const { page, panel, reads } = await visit(web.url);
    await reads(page.getByRole('article', { name: 'boiler' })).toMatch(/relay off confirmed fan 0/);
    for (const key of [MARKUP, 'b', 'c', 'd']) {
      await send('probe', 'reading', {}, key);
      // Faults are listed in the order in which they began.
      await expect.poll(() => runtime.ownFaults({ machine: 'probe', key })).toHaveLength(1);
    }
    const faults = page.getByRole('list', { name: 'Faults' });
    await reads(faults).toMatch(/^<img src=x .*silent.* b: .*silent.* and 2 more$/);

    await page.getByRole('link', { name: 'boiler' }).click();
    relay.stuck = true;
    await page.getByRole('button', { name: 'start' }).click();
    await reads(panel('Outputs')).toMatch(/relay on reported off fan 40/);
    await reads(faults).toMatch(/relay/);
    relay.stuck = false;
    await reads(panel('Outputs')).toMatch(/relay on confirmed/);
    await reads(faults).toBe('');
    await reads(panel('History')).toMatch(/output relay wanted on, confirmed.*output relay wanted on, reported off/);

    relay.stuck = true;
    await runtime.unload('boiler');
    await reads(page.getByRole('region', { name: 'boiler is not running' })).toMatch(/not known to be safe.*relay/);
  });

  it('plots data and levels over the states, and reads them out by keyboard and by touch', async () => {
    const data = 'data: { bar: { type: number, default: null, unit: bar, settable: true } }\nstates:';
    const { web, transport, send } = await startSite({
      devices: [yaml(BOILER.replace('states:', data).replace(' minOff: 10m,', ''))],
    });
    const relay = await startRelay(transport.url, 'boiler');
    const { page, panel, reads } = await visit(`${web.url}/#/boiler`, { hasTouch: true });
    const readings = panel('Over time').locator('.readings');
    await reads(readings).toBe('relay wanted off relay reported off fan wanted 0 state idle');
    relay.stuck = true;
    await send('boiler', 'set_bar', { value: 1.5 });
    await send('boiler', 'start');
    const present = 'bar 1.5 bar relay wanted on relay reported off fan wanted 40 state heating';
    await reads(readings).toBe(present);

    const cursor = page.getByRole('slider', { name: 'Moment' });
    await cursor.press('Home');
    await expect.poll(() => cursor.getAttribute('aria-valuetext')).toMatch(/:\d\d, idle, bar unknown, /);
    await cursor.press('PageUp');
    await reads(readings).toMatch(/^bar 1.5 bar .* state at [\d:]+ heating$/);
    await cursor.press('End');
    await reads(readings).toBe(present);
    await cursor.tap({ position: { x: 1, y: 20 } });
    await reads(readings).toMatch(/^bar – .* state at [\d:]+ idle$/);
  });

  it('shows markup in a key, in data and in a log as text', async () => {
    const { web, send } = await startSite();
    await send('door', 'open', { note: MARKUP }, MARKUP);
    await send('heater', 'label', { text: MARKUP });
    const { page, panel, reads, lit } = await visit(web.url);
    const injected = page.locator('#bold, img[src=x]');
    await reads(page.getByRole('article', { name: 'heater' })).toContain(MARKUP);
    await page.getByRole('link', { name: MARKUP }).waitFor();
    expect(await injected.count()).toBe(0);
    await page.getByRole('link', { name: MARKUP }).click();
    await reads(page.getByRole('heading', { level: 1 })).toBe(MARKUP);
    await reads(panel('Data')).toContain(MARKUP);
    await lit().toEqual(['open', 'open.briefly']);
    expect(await injected.count()).toBe(0);
    await page.goto(`${web.url}/#/heater`);
    await reads(panel('History')).toContain(`labelled ${MARKUP}`);
    expect(await injected.count()).toBe(0);
  });

  it('sends each type of field as that type, and keeps a secret off the page', async () => {
    const { web, runtime } = await startSite();
    const { page, panel, reads } = await visit(`${web.url}/#/heater`);
    await page.getByLabel('mode').selectOption('boost');
    await page.getByLabel('fan').selectOption('false');
    await page.getByRole('button', { name: 'tune' }).click();
    await reads(panel('Send an event')).toContain('Taken tune');
    expect(runtime.history({ machine: 'heater', limit: 1 })[0].data).toEqual({ mode: 'boost', fan: false, level: 3 });

    const pin = page.locator('input[type=password]');
    await pin.fill('open-sesame');
    await pin.press('Enter');
    await reads(panel('Last event')).toMatch(/service pin=\*\*\* stays/);
    expect(await pin.inputValue()).toBe('');
    expect(await page.content()).not.toContain('sesame');
  });

  it('changes settable data by keyboard, and keeps what is being typed while events arrive', async () => {
    const { web, runtime, send } = await startSite();
    const { page, panel, reads } = await visit(`${web.url}/#/heater`);
    await page.getByTitle('Change target').press('Enter');
    await page.locator('input:focus').fill('22.5');
    await send('heater', 'set_target', { value: 7 });
    await reads(panel('Last event')).toContain('set_target');
    await page.keyboard.press('Enter');
    await reads(page.locator('button:focus')).toBe('22.5 °C');
    expect(runtime.view({ machine: 'heater' }).data.target).toBe(22.5);
  });

  it('shows a silent input as a fault, and an event that waits', async () => {
    const stale = HEATER.replace(
      'event: reading, data:',
      'stale: { after: 1ms, event: silent }, event: reading, data:',
    );
    const { web, send } = await startSite({ devices: [yaml(stale)] });
    const { page, reads } = await visit(web.url);
    await reads(page.getByRole('list', { name: 'Faults' })).toContain('tele/cellar: silent');
    await send('heater', 'reading', { celsius: 1 });
    await send('heater', 'clean');
    await reads(page.getByRole('article')).toMatch(/1 queued.*timeout of heating/);
  });

  it('overrides a machine only after asking', async () => {
    const { web, runtime } = await startSite();
    const { page, lit } = await visit(`${web.url}/#/heater`);
    await page.getByText('Override').click();
    await page.getByLabel('State', { exact: true }).selectOption('heating');
    for (const answer of ['dismiss', 'accept']) {
      page.once('dialog', (dialog) => dialog[answer]());
      await page.getByRole('button', { name: 'Set state' }).click();
    }
    await lit().toEqual(['heating']);
    expect(runtime.view({ machine: 'heater' }).seq).toBe(1);
  });

  it('pages and searches keyed machines, and fits a phone', async () => {
    const { web, send } = await startSite();
    for (let n = 1; n <= 12; n++) await send('door', 'open', {}, `room${n}`);
    await send('heater', 'label', { text: 'long'.repeat(200) });
    const { page, panel, reads, lit } = await visit(web.url, { viewport: { width: 340, height: 700 } });
    const keys = page.locator('.keys a');
    const width = () => page.evaluate(() => document.documentElement.scrollWidth);
    await reads(keys).toBe('room1 room2 room3 room4 room5');
    await page.getByRole('button', { name: 'Next' }).click();
    await reads(keys).toBe('room6 room7 room8 room9 room10');
    await page.getByRole('searchbox').fill('M1');
    await reads(keys).toBe('room1 room10 room11 room12');
    await send('door', 'close', {}, 'room11');
    await page.getByLabel('Filter door by state').selectOption('shut');
    await reads(keys).toBe('room11');
    expect(await width()).toBe(340);
    await page.getByRole('link', { name: 'heater' }).click();
    await lit().toEqual(['idle']);
    await reads(panel('History')).toContain('longlong');
    expect(await width()).toBe(340);
  });

  it('draws a device again when it is reloaded, and says when it is gone', async () => {
    const { web, runtime } = await startSite();
    const { page, reads, lit } = await visit(`${web.url}/#/heater`);
    await lit().toEqual(['idle']);
    await runtime.load(yaml(HEATER.replace('states:', 'states:\n  resting:')));
    await page.locator('.state[data-state=resting]').waitFor();
    await lit().toEqual(['idle']);
    await runtime.unload('heater');
    await reads(page.getByRole('main')).toContain('No device called “heater”');
  });

  it('asks for the token once', async () => {
    const { web } = await startSite({ token: 'correct-horse' });
    const { page, reads } = await visit(web.url);
    for (const [token, outcome] of [
      ['battery', 'That is not the token'],
      ['correct-horse', 'heater'],
    ]) {
      await page.getByLabel('Token').fill(token);
      await page.keyboard.press('Enter');
      await page.getByText(outcome).waitFor();
    }
    await page.reload();
    await reads(page.getByRole('main')).toContain('heater');
    await page.getByRole('button', { name: 'Forget token' }).click();
    await page.getByText('Enter the token').waitFor();
  });

  it('says when it has lost the daemon, and when the daemon is back without its broker', async () => {
    const devices = heaterFolder();
    const daemon = await runDaemon([devices, '--http-port', `${await freePort()}`]);
    const { page, reads } = await visit(daemon.http);
    await reads(page.getByRole('banner')).toContain('Live');
    await daemon.stop('SIGKILL');
    await reads(page.getByRole('alert')).toContain('connection to the daemon is lost');

    writeFileSync(join(devices, 'door.yaml'), DOOR.replace('name: door', 'name: gate'));
    await runDaemon([devices, '--http-port', `${daemon.httpPort}`, '--broker', `mqtt://127.0.0.1:${await freePort()}`]);
    await reads(page.getByRole('alert')).toContain('The broker is not connected');
    await reads(page.getByRole('heading', { level: 2 })).toBe('heater gate');
    const health = await fetch(`${daemon.http}/healthz`);
    expect([health.status, await health.json()]).toEqual([
      503,
      { ok: false, broker: false, store: true, faults: 0, brokenFiles: 0 },
    ]);
  });
});
