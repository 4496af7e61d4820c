import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { ROOT } from '../../../../support/command.js';
import { Tasmota } from '../../../../support/hardware/tasmota.js';
import { connectClient } from '../../../../support/mqtt.js';
import { describeWith } from '../../../../support/programs.js';
import { withBrowser } from '../../visit.js';

const README_HEATER = /```yaml\n(.*?)```/s.exec(readFileSync(`${ROOT}README.md`, 'utf8'))[1];

const LAMP = `name: lamp
initial: dark
events: [press]
states:
  dark: # at night too
  lit: { timeout: { after: 5m, to: dark } }
  dim:
transitions:
  - { from: dark, event: press, to: lit, do: &note { log: pressed } }
  - { from: dim, event: press, to: lit, do: *note }
`;

function diagramOf(page) {
  const button = (name) => page.getByRole('button', { name, exact: true });
  const side = page.locator('.sketch-side');
  const state = (name) => button(`State ${name}`);
  const drawn = () => page.locator('.sketch .drawing[aria-busy="false"]').waitFor();
  async function middle(locator) {
    const { x, y, width, height } = await locator.boundingBox();
    return { x: x + width / 2, y: y + height / 2 };
  }
  return {
    button,
    side,
    state,
    drawn,
    async enter(label, text, within = side) {
      await within.getByLabel(label, { exact: true }).fill(text);
      await page.keyboard.press('Enter');
    },
    async drag(from, to) {
      await drawn();
      await from.hover();
      await page.mouse.down();
      await to.hover({ force: true });
      await page.mouse.up();
    },
    async swipe(from, to) {
      await drawn();
      await from.evaluate((element) => element.closest('.drawing').scrollIntoView({ block: 'center' }));
      const [start, end] = [await middle(from), await middle(to)];
      const finger = await page.context().newCDPSession(page);
      const touch = (type, ...touchPoints) => finger.send('Input.dispatchTouchEvent', { type, touchPoints });
      await touch('touchStart', start);
      await touch('touchMove', { x: (start.x + end.x) / 2, y: (start.y + end.y) / 2 });
      await touch('touchMove', end);
      await touch('touchEnd');
    },
  };
}

describeWith('chromium', 'editing on the diagram', () => {
  const { edit } = withBrowser();

  it("builds the README's heater from a blank machine, proves it, and switches the relay", async () => {
    const { page, panel, reads, daemon, dialog, save, onDisk } = await edit({}, '#new', {
      viewport: { width: 1440, height: 900 },
    });
    const { button, side, state, enter, drag } = diagramOf(page);
    const relay = await new Tasmota(daemon.mqtt, 'cellar-heater').connect();
    const mqtt = await connectClient(daemon.mqtt);
    const measure = (Temperature) => mqtt.publish('tele/cellar/SENSOR', { DS18B20: { Temperature } });
    const announced = { t: 'cellar-heater', dn: 'Cellar', ft: '%prefix%/%topic%/', rl: [1] };
    relay.publish('tasmota/discovery/A1/config', announced, true);
    await page.getByRole('link', { name: 'blank machine' }).click();
    await enter('Name', 'heater', page);
    await enter('New state', 'heating', page);

    await button('Add an input…').click();
    await reads(dialog).toMatch(/Listening/);
    await measure(21);
    await dialog.getByRole('button', { name: /tele\/cellar\/SENSOR: .*Temperature/ }).click();
    await enter('Field of the event', 'celsius');
    await enter('If silent for', '10m');
    await side.getByLabel('Event reading').getByText('reading', { exact: true }).click();
    await enter('Least', '-40');
    await enter('Greatest', '80');

    await button('Add an output…').click();
    await dialog
      .getByRole('button', { name: /^Cellar/ })
      .first()
      .click();
    await enter('Name of the output', 'relay');
    await enter('Longest time on', '2');
    await enter('Least time off', '10m');
    await reads(side.getByRole('alert')).toMatch(/^Not changed. The duration 2 has no unit/);
    await enter('Longest time on', '2h');
    await enter('Cutoff', '5m');
    await state('heating').click();
    await side.getByLabel('relay').selectOption('on');

    for (const [from, to, event, guard] of [
      ['idle', 'heating', 'reading', '< 19.5'],
      ['heating', 'idle', 'reading', '> 20.5'],
      ['heating', 'idle', 'silent'],
    ]) {
      await drag(state(from), state(to));
      await button(`Transition from ${from} to ${to}: no event yet`).waitFor();
      await side.getByRole('button', { name: event, exact: true }).click();
      if (guard === undefined) continue;
      await button('event.celsius').click();
      await page.keyboard.type(`${guard}\n`);
    }
    await button('Whole machine').click();
    await side.getByRole('checkbox', { name: 'idle' }).check();
    await enter('Within', '10m');
    await reads(panel('Check').locator('.verdict')).toBe('Proved');

    await save();
    expect(parse(onDisk('heater.yaml'))).toEqual(parse(README_HEATER));
    await measure(18);
    await expect.poll(() => relay.on).toBe(true);
    await measure(22);
    await expect.poll(() => relay.on).toBe(false);
  }, 180_000);

  it('is worked by the keyboard alone, shares the undo history, and says what it will not change', async () => {
    const { page, panel, reads, draftText, setText } = await edit({ 'lamp.yaml': LAMP }, '#edit/lamp.yaml');
    const { button, side, state, drawn } = diagramOf(page);
    const press = async (...keys) => {
      for (const key of keys) await page.keyboard.press(key);
    };
    async function tabTo(locator, key = 'Tab') {
      await drawn();
      for (let count = 0; count < 40 && !(await locator.evaluate((own) => own === document.activeElement)); count++)
        await press(key);
    }
    await page.getByLabel('New state', { exact: true }).focus();
    await tabTo(button('Draw a transition from lit'));
    await press('Enter');
    await tabTo(state('dim'));
    await press('Enter');
    await reads(side).toMatch(/takes this transition at once/);
    await press(...'hold', 'Tab', ...'event.long', 'Enter');
    const added = `${LAMP.replace('[press]', '[press, hold]')}  - { from: lit, event: hold, when: event.long, to: dim }\n`;
    await expect.poll(draftText).toBe(added);
    await reads(side).toMatch(/the event "hold" has no/);

    await drawn();
    await press('Escape');
    const focused = () => page.evaluate(() => document.activeElement.getAttribute('aria-label'));
    await expect.poll(focused).toMatch(/^Transition from lit to dim/);
    await press('Delete');
    await expect.poll(draftText).toBe(LAMP.replace('[press]', '[press, hold]'));
    await press('ControlOrMeta+z');
    await expect.poll(draftText).toBe(added);

    await tabTo(state('dark'), 'Shift+Tab');
    await press('Delete');
    await reads(panel('Diagram').getByRole('alert')).toMatch(/anchor &note.*Show line 9/);
    await press('Enter');
    await tabTo(side.getByLabel('Name'));
    await page.keyboard.type('off\n');
    await expect.poll(draftText).toBe(`${added.replaceAll('dark', 'off')}renamed: { dark: off }\n`);
    await reads(side).toMatch(/^State off/);

    await setText(`${LAMP}oops: "`);
    await reads(panel('Diagram').getByRole('alert')).toMatch(/mistake in its YAML/);
    await setText('name: lamp\nuse: ufsm/timer\nwith: { button: a/b, lamp: { tasmota: lamp } }\n');
    await reads(panel('Diagram').getByRole('alert')).toMatch(/belong to the blueprint ufsm\/timer/);
    await panel('Diagram').getByRole('img', { name: 'State diagram of lamp' }).waitFor();
  }, 180_000);

  it('draws and moves arrows by touch on a phone', async () => {
    const phone = { viewport: { width: 375, height: 700 }, hasTouch: true, isMobile: true };
    const { page, save, onDisk } = await edit({ 'lamp.yaml': LAMP }, '#edit/lamp.yaml', phone);
    const { button, side, state, swipe } = diagramOf(page);
    await button('Diagram').tap();
    await swipe(state('lit'), state('dim'));
    await side.getByRole('button', { name: 'press', exact: true }).tap();
    await button('Transition from lit to dim: press').waitFor();
    await swipe(button('Move its end'), state('dark'));
    await button('Timeout from lit to dark: after 5m').tap();
    await button('Move its end').tap();
    await state('dim').tap();
    await button('Timeout from lit to dim: after 5m').waitFor();
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(375);
    await save();
    expect(onDisk('lamp.yaml')).toBe(
      `${LAMP.replace('5m, to: dark', '5m, to: dim')}  - { from: lit, event: press, to: dark }\n`,
    );
  });
});
