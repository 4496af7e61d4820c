import { expect, test } from 'vitest';
import { readForm } from '../../../../../src/device/blueprints/form.js';
import { shippedBlueprints } from '../../../../../src/device/blueprints/library.js';
import { loadYamlDevice } from '../../../../../src/device/load/yaml/device.js';
import { folder } from '../../../../support/folder.js';
import { describeWith } from '../../../../support/programs.js';
import { startEditor } from '../../../api/edit/editor.js';
import { wiretap } from '../../../api/edit/hardware/picker.js';
import { withBrowser } from '../../visit.js';
import { furnish } from './house.js';

const EVERY_TYPE = `description: Takes <b>one</b> of each.
params:
  code: string
  count: { type: integer, default: 3, max: 9 }
  limit: { type: number, optional: true }
  loud: false
  wait: 5m
  silence: { default: 1h, optional: true }
  at: time
  mode: { enum: [eco, comfort], default: eco }
  times: { type: list, of: time, optional: true }
  days: { type: list, of: { type: integer, min: 1, max: 7 }, default: [1, 2] }
  rooms: { type: map, of: number, optional: true }
  span: { fields: { least: 1, most: 2 }, default: {} }
  extra: { type: list, optional: true }
  feed: topic
  place: location
  sensor: input
  lamp: output
  notify: action
use: ufsm/timer
with: { button: "{{ params.sensor }}", lamp: "{{ params.lamp }}", delay: "{{ params.wait }}" }
`;

/** For tests of many clicks and checks, on a machine that is busy. */
const LONG = { timeout: 240_000 };

describeWith('chromium', 'a new automation', () => {
  const { edit, visit } = withBrowser();

  /** A page, with short ways to its controls. */
  function controlsOf({ page, panel, ...rest }) {
    const named = (role) => (name) => page.getByRole(role, { name, exact: true });
    const [button, field] = [named('button'), named('textbox')];
    return {
      ...rest,
      page,
      panel,
      button,
      field,
      named,
      row: (title) => named('group')(`${title} setting`),
      file: () => panel('The file').locator('pre').textContent(),
      async type(name, text) {
        await field(name).fill(text);
        await field(name).blur();
      },
      async pick(name, offer) {
        await button(name).click();
        await button(offer).click();
      },
    };
  }

  /** A daemon in this process, with a house on its broker. */
  async function furnished(hash, files = {}, options = {}) {
    const editor = await startEditor(files, { sysfs: folder(), ...options });
    const house = await furnish(editor.daemon.brokerUrl);
    return { ...editor, ...house, ...controlsOf(await visit(`${editor.daemon.httpUrl}/${hash}`)) };
  }

  test(
    'from an empty folder, a motion light is made with no typing but its name, and the lamp switches',
    LONG,
    async () => {
      const { page, daemon, pick, button, save, onDisk, lit } = controlsOf(
        await edit({}, '', { args: ['--sysfs', folder()] }),
      );
      const { house, lamp } = await furnish(daemon.mqtt);
      await page.getByRole('link', { name: 'Motion light' }).click();
      await expect.poll(() => page.evaluate(() => document.activeElement.ariaLabel)).toBe('Name');
      await page.keyboard.type('Hall light');
      await button('Choose Motion').click();
      const fitting = page.getByRole('region', { name: 'Fitting' }).getByRole('button');
      await expect.poll(() => fitting.first().getAttribute('aria-label')).toBe('Hall motion: Occupancy');
      await fitting.first().click();
      await pick('Choose Light', 'Hall lamp: Light');
      await button('Save…').click();
      await page.getByRole('dialog').waitFor();
      await save();
      expect(onDisk('hall-light.yaml')).toBe(`name: hall-light
use: ufsm/motion-light
with:
  motion: { mqtt: zigbee2mqtt/Hall motion, value: payload.occupancy }
  light: { zigbee2mqtt: Hall lamp }
`);
      await expect.poll(() => page.url()).toMatch(/#\/hall-light$/);
      await expect.poll(() => lamp.received).toContain('zigbee2mqtt/Hall lamp/set {"state":"OFF"}');
      expect(lamp.on).toBe(false);
      await house.publish('zigbee2mqtt/Hall motion', { occupancy: true });
      await expect.poll(() => lamp.on).toBe(true);
      await lit().not.toEqual([]);
    },
  );

  test("each shipped blueprint's form gives a file that loads", LONG, async () => {
    const { page, daemon, button, row, type, file, retain } = await furnished('#new');
    await retain('home/anna/presence', 'ON');
    await retain('sump/float', 'OFF');
    for (const name of shippedBlueprints().keys()) {
      await page.goto(`${daemon.httpUrl}/#new/${name}`);
      for (const { name: param, type: kind, example } of readForm(name).form.params.filter(
        ({ required }) => required,
      )) {
        const title = param.replace(/^./, (letter) => letter.toUpperCase()).replace(/\d/, ' $&');
        if (kind === 'action') await row(title).getByRole('button', { name: 'Publish over MQTT' }).click();
        else if (kind !== 'input' && kind !== 'output') await type(title, String(example));
        else {
          await button(`Choose ${title}`).click();
          // A float switch is of no kind that hardware announces.
          const best = page.getByRole('region', { name: 'Fitting' }).getByRole('button').first();
          await (param === 'high' ? button('sump/float: payload') : best).click();
          await button(`Change ${title}`).waitFor();
        }
      }
      if (name === 'ufsm/sun-cover')
        for (const part of ['latitude', 'longitude']) await type(`Location, ${part}`, '48');
      const loaded = async () => (await loadYamlDevice(await file(), 'new.yaml', {})).name;
      await expect.poll(loaded, { message: name }).toBe(name.replace('ufsm/', ''));
    }
  });

  test('a parameter of every type is filled in, and each problem is at its field', LONG, async () => {
    const { page, button, named, row, type, pick, file, reads, field, retain } = await furnished('#new', {
      'devices/all.yaml': EVERY_TYPE,
      'devices/taken.yaml': 'name: taken\ninitial: idle\nstates: [idle]\n',
    });
    await retain('shed/weather', { wind: { '<img src=x>': '<script>go()</script>', speed: 12.5 } });
    await page.getByRole('link', { name: 'All', exact: true }).click();
    await reads(page.locator('.description')).toBe('Takes <b>one</b> of each.');
    await type('Name', 'Taken');
    await reads(row('Name')).toContain('There is a machine called “taken” already');
    await type('Name', 'Mine');
    await type('Count', '12');
    await type('Limit', 'much');
    await button('Save…').click();
    await reads(row('Code')).toContain('This is needed.');
    await reads(row('Count')).toContain('must be at most 9');
    await reads(row('Limit')).toContain('must be a number');
    await expect.poll(() => page.evaluate(() => document.activeElement.ariaLabel)).toBe('Code');
    expect(await page.getByRole('dialog').count()).toBe(0);

    for (const [name, text] of Object.entries({
      Code: '0471',
      Count: '3',
      Limit: '-1,5',
      Wait: '2',
      At: '07:30',
      'Span, most': '5',
      'Place, latitude': '48.1',
      'Place, longitude': '11.5',
    }))
      await type(name, text);
    await named('combobox')('Wait, unit').selectOption('hours');
    await named('combobox')('Mode').selectOption('comfort');
    for (const name of ['Loud', 'No Silence']) await named('checkbox')(name).check();
    for (const name of ['Add to Times', 'Add to Times', 'Mon', 'Sun', 'Add to Rooms', 'Post to a URL'])
      await button(name).click();
    await type('Times 2', '22:00');
    await type('Rooms 1, name', 'attic');
    await type('Notify, url', 'https://example.com/hook');
    await type('Extra', '[a, { b');
    await reads(row('Extra')).toContain('This is no YAML yet');
    await type('Extra', '[a, 1]');
    await pick('Choose Feed', 'shed/weather: Any message');
    await button('Choose Sensor').click();
    await reads(button('shed/weather: wind["<img src=x>"]')).toContain('<script>go()</script>');
    await button('shed/weather: wind.speed').click();
    await button('Add another to Sensor').click();
    await named('searchbox')('Search').fill('porch/+/bell');
    await page.getByRole('button', { name: 'Use the topic' }).click();
    await pick('Choose Lamp', 'Write it by hand');
    await expect.poll(() => page.evaluate(() => document.activeElement.ariaLabel)).toBe('Lamp, as YAML');
    await field('Lamp, as YAML').fill('{ tasmota: porch, maxOn: 3h }');
    await page.keyboard.press('Enter');
    await page.getByRole('dialog', { name: 'Save mine.yaml' }).waitFor();
    expect(await file()).toBe(`name: mine
use: all.yaml
with:
  code: "0471"
  limit: -1.5
  loud: true
  wait: 2h
  silence: null
  at: 07:30
  mode: comfort
  times: ["07:00", "22:00"]
  days: [2, 7]
  rooms: { attic: 1 }
  span: { most: 5 }
  extra: [a, 1]
  feed: shed/weather
  place: { latitude: 48.1, longitude: 11.5 }
  sensor:
    - { mqtt: shed/weather, value: payload.wind.speed }
    - porch/+/bell
  lamp: { tasmota: porch, maxOn: 3h }
  notify: { http: "https://example.com/hook", payload: notify }
`);
  });

  test('a device opens in its form again, which changes only the lines that were changed', LONG, async () => {
    const text = `# Do not tell the children.
name: alarm
use: ufsm/alarm-panel
with:
  code: !secret alarm_code
  exitDelay:   90s # The shoes take a while.
  doors: 'door/front'
  sounds: 2m
`;
    const files = { 'devices/alarm.yaml': text, 'devices/secrets.yaml': 'alarm_code: "047104710471"\n' };
    const { page, button, field, row, type, pick, reads, onDisk } = await furnished('#edit/alarm.yaml', files);
    await reads(row('Code')).toContain('is changed on the disk');
    expect(await field('Exit delay').inputValue()).toBe('90');
    await type('Exit delay', '120');
    await type('Sounds', '3');
    await pick('Change Doors', 'Front door: Open');
    await button('Save…').click();
    await button('Save').click();
    await page.getByRole('dialog').waitFor({ state: 'detached' });
    const doors = '{ mqtt: zigbee2mqtt/Front door, value: "!payload.contact" }';
    expect(onDisk('alarm.yaml')).toBe(
      text.replace('90s', '120s').replace("'door/front'", doors).replace('  sounds: 2m\n', ''),
    );
  });

  test('a picker works by keyboard and shows live values, and the listening ends when it closes', LONG, async () => {
    const { daemon: outside } = await startEditor();
    const tap = await wiretap(outside.brokerUrl);
    const { page, button, house, reads } = await furnished(
      '#new/ufsm/thermostat',
      {},
      { broker: tap.url, prefix: 'mine' },
    );
    const listening = () => expect.poll(() => tap.pickers().map(({ open }) => open));
    const focused = () => expect.poll(() => page.evaluate(() => document.activeElement.ariaLabel));
    await focused().toBe('Name');
    await listening().toEqual([]);
    for (const key of ['Tab', 'Enter']) await page.keyboard.press(key);
    await reads(page.getByRole('dialog').getByRole('status')).toBe('Listening');
    await listening().toEqual([true]);
    await house.publish('zigbee2mqtt/Lounge climate', { temperature: 19.5 });
    await reads(button('Lounge climate: Temperature')).toContain('19.5 °C');
    await page.getByRole('checkbox', { name: 'Show only what I set off' }).check();
    const sent = async () => {
      await house.publish('attic/probe', '7');
      return page.locator('.hardware strong').allInnerTexts();
    };
    await expect.poll(sent).toEqual(['attic/probe']);
    await page.keyboard.press('Escape');
    await listening().toEqual([false]);

    await focused().toBe('Choose Temperature');
    await page.keyboard.press('Enter');
    await focused().toBe('Search');
    await page.keyboard.type('climate');
    await button('Lounge climate: Temperature').waitFor();
    for (const key of ['Enter', 'Enter']) await page.keyboard.press(key);
    await focused().toBe('Change Temperature');
    await listening().toEqual([false, false]);

    await button('Choose Heater').click();
    await listening().toEqual([false, false, true]);
    await page.goto('about:blank');
    await listening().toEqual([false, false, false]);
  });

  test('a blank machine opens in the editor under its name', async () => {
    const { page, field, button, reads } = await furnished('#new');
    await page.getByRole('link', { name: 'blank machine' }).click();
    await field('Name').fill('Pond pump');
    await page.keyboard.press('Enter');
    await button('State idle').waitFor();
    await button('Text').click();
    await reads(page.getByRole('textbox', { name: 'Text of the file' })).toContain('name: pond-pump initial: idle');
    expect(page.url()).toMatch(/#edit\/pond-pump\.yaml$/);
  });
});
