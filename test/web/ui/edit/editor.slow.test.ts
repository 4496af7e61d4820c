import { once } from 'node:events';
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { runDaemon } from '../../../support/command.js';
import { folder } from '../../../support/folder.js';
import { connectClient } from '../../../support/mqtt.js';
import { describeWith } from '../../../support/programs.js';
import { startSite } from '../../api/site.js';
import { withBrowser } from '../visit.js';

// Each test is a whole visit, with a daemon, its worker and a browser.
vi.setConfig({ testTimeout: 180_000 });

const HEATER = `# The cellar.
name: heater
initial: idle
events: { reading: { celsius: { type: number, min: -40, max: 80 } }, silent: }
inputs:
  - mqtt: tele/cellar
    event: reading
    data: { celsius: payload }
    stale: { after: 10m, event: silent }
outputs:
  relay: { publish: cellar/relay }
states:
  idle:
  heating: { outputs: { relay: on } }
transitions:
  - { from: idle, event: reading, when: event.celsius < 19.5, to: heating }
  - { from: heating, event: reading, when: event.celsius > 20.5, to: idle }
  - { from: heating, event: silent, to: idle }
failsafe: { states: [idle], within: 10m }
`;
const WARMER = HEATER.replace('< 19.5', '< 20.2');
const CODE = `export default { name: 'files', initial: 'on', states: { on: null } };`;

/** Serves `target` under a path, as Home Assistant's ingress does, and nothing beside it. */
async function behindPrefix(target) {
  const prefix = '/api/hassio_ingress/abc';
  const strays = [];
  const proxy = createServer((incoming, response) => {
    const { url, method, headers } = incoming;
    if (!url.startsWith(`${prefix}/`)) return strays.push(url) && response.writeHead(404).end();
    const onward = request(target + url.slice(prefix.length), { method, headers }, (answer) => {
      const { etag, ...others } = answer.headers;
      answer.pipe(response.writeHead(answer.statusCode, etag ? { ...others, etag: `W/${etag}` } : others));
    });
    incoming.pipe(onward.on('error', () => response.destroy()));
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close().closeAllConnections());
  return { url: `http://127.0.0.1:${proxy.address().port}${prefix}/`, strays };
}

describeWith('chromium', 'the editor', () => {
  const { visit, edit } = withBrowser();
  const press = (page, name) => page.getByRole('button', { name, exact: true }).click();

  it('is fetched on Edit, marks a mistake at its line, completes its fix, and saves to a machine that runs', async () => {
    const { page, panel, reads, daemon, editor, dialog, setText, save, onDisk, lit } = await edit(
      { 'heater.yaml': HEATER },
      '#/heater',
    );
    const mqtt = await connectClient(daemon.mqtt, ['cellar/relay']);
    const fetched = () =>
      page.evaluate(() =>
        performance
          .getEntriesByType('resource')
          .filter(({ name }) => name.endsWith('.js'))
          .reduce((sum, { decodedBodySize }) => sum + decodedBodySize, 0),
      );
    await lit().toEqual(['idle']);
    expect(await fetched()).toBeLessThan(120_000);
    await page.getByRole('link', { name: 'Edit' }).click();
    await reads(panel('Check')).toMatch(/Proved/);

    await setText(HEATER.replace('states:\n', 'states:\n  resting:\n'));
    await page.locator('.state[data-state=resting]').waitFor();
    await reads(panel('Check')).toMatch(/Warning line 13 the state "resting" cannot be reached/);
    await setText(HEATER.replace('event: silent, to: idle', 'event: silent'));
    await reads(panel('Check')).toMatch(/Not proved line 19 /);
    await press(page, 'Save…');
    await dialog.getByRole('button', { name: 'Save anyway' }).waitFor();
    await press(dialog, 'Cancel');
    await setText(WARMER.replace('to: heating', 'to: heatng'));
    await reads(panel('Check')).toMatch(/Mistake line 16 unknown state "heatng"; did you mean "heating"\?/);
    await reads(page.locator('.cm-lintRange-error')).toBe('heatng');
    await reads(page.locator('.line-error')).toBe('16');
    await editor.press('ControlOrMeta+s');
    await reads(dialog).toContain('cannot be saved');
    expect(await dialog.getByRole('button', { name: 'Save' }).isDisabled()).toBe(true);
    await page.keyboard.press('Escape');

    await press(page, 'line 16');
    await page.keyboard.press('Control+Space');
    await panel('Text').getByRole('option', { name: 'heating' }).click();
    await reads(panel('Check')).toMatch(/^CHECK Proved/);
    await reads(page.locator('.cm-lintRange-error')).toBe('');

    await press(page, 'Save…');
    await reads(dialog.locator('mark')).toBe('19.5 20.2');
    await reads(panel('What will happen')).toContain('heater');
    expect(onDisk('heater.yaml')).toBe(HEATER);
    await save();
    expect(onDisk('heater.yaml')).toBe(WARMER);
    await page.getByText('heater.yaml is saved, and heater runs from it.').waitFor();
    await mqtt.publish('tele/cellar', 20);
    await mqtt.heard('cellar/relay', 'ON');
    await reads(page.locator('.title .now')).toMatch(/^heating/);
  });

  it('keeps unsaved work through a wrong click and a reload, and never overwrites a change on disk', async () => {
    const { page, panel, reads, root, dialog, setText, draftText, save, onDisk } = await edit(
      { 'heater.yaml': HEATER },
      '#edit/heater.yaml',
    );
    const write = (text) => writeFileSync(join(root, 'heater.yaml'), text);
    await setText(WARMER);
    await page.getByRole('link', { name: 'Files' }).click();
    await reads(panel('Device folder')).toMatch(/heater.yaml Unsaved changes ?heater is running/);
    await page.reload();
    await page.getByRole('link', { name: 'heater.yaml' }).click();
    expect(await draftText()).toBe(WARMER);

    await press(page, 'Save…');
    const theirs = HEATER.replace('The cellar', 'The attic');
    write(theirs);
    await press(dialog, 'Save');
    await reads(panel('Changed on disk').locator('mark')).toBe('cellar attic');
    await reads(panel('Changed by you').locator('mark')).toBe('19.5 20.2');
    expect(onDisk('heater.yaml')).toBe(theirs);
    await press(dialog, 'Keep both');
    await save();
    const both = WARMER.replace('The cellar', 'The attic');
    expect(onDisk('heater.yaml')).toBe(both);

    await page.getByRole('link', { name: 'Edit' }).click();
    const [mine, other] = [both.replace('20.2', '18'), both.replace('20.2', '17')];
    await setText(mine);
    write(other);
    await page.reload();
    await press(page, 'Compare');
    await reads(dialog).toContain('You both changed the same lines');
    await press(dialog, "Take the disk's");
    expect(await draftText()).toBe(other);
    await press(page, 'Undo');
    expect(await draftText()).toBe(mine);

    await press(page, 'Save…');
    rmSync(join(root, 'heater.yaml'));
    await press(dialog, 'Save');
    await reads(dialog).toContain('was deleted on disk');
    await press(dialog, 'Keep mine');
    await save();
    expect(onDisk('heater.yaml')).toBe(mine);
  });

  it('restores an earlier version, deletes a file and gets it back, on a phone', async () => {
    const phone = { viewport: { width: 340, height: 700 }, hasTouch: true, isMobile: true };
    const { page, panel, reads, root, dialog, setText, save, onDisk } = await edit(
      { 'heater.yaml': HEATER },
      '#edit/heater.yaml',
      phone,
    );
    const fits = async () => expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(340);
    await setText(WARMER);
    await fits();
    await save();
    await page.getByRole('link', { name: 'Edit' }).click();
    await press(page, 'Earlier versions');
    await reads(dialog.locator('mark')).toBe('20.2 19.5');
    await press(dialog, 'Restore…');
    await save();
    expect(onDisk('heater.yaml')).toBe(HEATER);

    await page.getByRole('link', { name: 'Edit' }).click();
    await press(page, 'Delete…');
    await reads(panel('What will happen')).toContain('heater');
    await press(dialog, 'Delete');
    await reads(panel('Deleted')).toContain('heater.yaml');
    expect(existsSync(join(root, 'heater.yaml'))).toBe(false);
    await fits();
    await page.getByRole('link', { name: 'ufsm' }).click();
    await page.waitForURL(/#new$/);
    await page.goBack();
    await press(page, 'Restore heater.yaml');
    await save();
    expect(onDisk('heater.yaml')).toBe(HEATER);
  });

  it("leads to a broken file, explains code, and completes the folder's blueprint, under a path and with a token", async () => {
    const root = folder({
      'my room.yaml': 'name: room\nuse: timer.yaml\nwith:\n',
      'timer.yaml':
        'params: { delay: { type: duration, description: How long it is lit. } }\ninitial: dark\nstates: { dark: }\n',
      'files.mjs': CODE,
    });
    const daemon = await runDaemon([root, '--edit'], { env: { UFSM_HTTP_TOKEN: 'correct-horse' } });
    const { url, strays } = await behindPrefix(daemon.http);
    const { page, panel, reads } = await visit(`${url}#/files`);
    await page.getByLabel('Token').fill('correct-horse');
    await page.keyboard.press('Enter');
    await press(page, 'Why no Edit?');
    await reads(page.getByRole('main')).toContain('files.mjs is code');
    await page.getByRole('link', { name: 'Files', exact: true }).click();
    await reads(panel('Device folder')).toMatch(/my room.yaml Did not load.*delay.*timer.yaml A blueprint/);
    await page.getByRole('link', { name: 'ufsm' }).click();
    await page.getByRole('link', { name: 'Fix it in the editor' }).click();

    await page.getByRole('textbox', { name: 'Text of the file' }).press('ControlOrMeta+End');
    await page.keyboard.type('  de');
    await reads(page.locator('.cm-completionInfo')).toBe('How long it is lit.');
    await panel('Text').getByRole('option', { name: 'delay' }).click();
    await panel('Text').getByRole('option', { name: '5m' }).click();
    for (const key of ['Escape', 'Tab']) await page.keyboard.press(key);
    expect(await page.evaluate(() => document.activeElement.className)).not.toBe('code-editor');
    await page.keyboard.press('ControlOrMeta+s');
    await press(page.getByRole('dialog'), 'Save');
    await reads(page.locator('.title')).toMatch(/^room dark/);
    expect(strays).toEqual([]);
  });

  it('says how to turn editing on where it is off', async () => {
    const { web } = await startSite({ devices: [] });
    const { page, reads } = await visit(web.url);
    await reads(page.getByRole('main')).toMatch(/No device is loaded.*--edit.*UFSM_EDIT/);
    await page.goto(`${web.url}/#edit/a.yaml`);
    await reads(page.getByRole('main')).toMatch(/Editing is off.*--edit/);
  });
});
