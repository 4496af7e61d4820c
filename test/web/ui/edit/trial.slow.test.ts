import { expect, test, vi } from 'vitest';
import { findScenarioFiles } from '../../../../src/tools/scenario/file.js';
import { runSuite } from '../../../../src/tools/scenario/suite.js';
import { describeWith } from '../../../support/programs.js';
import { HEATER } from '../../api/edit/editor.js';
import { withBrowser } from '../visit.js';

// Each step waits for a process that gives way to all others on a busy machine.
vi.setConfig({ testTimeout: 180_000 });

describeWith('chromium', 'trying a draft', () => {
  const { edit } = withBrowser();
  const PHONE = { viewport: { width: 360, height: 740 }, colorScheme: 'dark' };

  test('a draft is driven by keyboard, follows an edit, and is saved with its run as a scenario that passes', async () => {
    const { page, panel, reads, setText, dialog, root, onDisk } = await edit(
      { 'heater.yaml': HEATER },
      '#edit/heater.yaml',
    );
    const trial = panel('Try');
    const machine = trial.getByRole('region', { name: 'heater' });
    const press = (name) => page.getByRole('button', { name, exact: true }).press('Enter');
    await press('Try');
    await trial.getByLabel('probe.celsius').fill('19');
    await page.keyboard.press('Enter');
    await reads(machine).toMatch(/^heating relay on last 19 /);
    await trial.getByRole('button', { name: 'Skip ahead 10m' }).press('Enter');
    await reads(machine).toMatch(/^idle .*relay off/);
    await reads(trial.getByRole('list', { name: 'Steps of the run' })).toMatch(/Wait 10m .*silent heating → idle/);

    await trial.getByLabel('Time to wait').fill('soon');
    await page.keyboard.press('Enter');
    await reads(trial).toMatch(/That step was left out/);
    await press('Step back');

    await setText('name: [');
    await reads(trial).toMatch(/once its problems are fixed/);
    const patient = HEATER.replace('10m', '15m');
    await setText(patient);
    await reads(machine).toMatch(/^heating .*Skip ahead 5m/);

    await press('Keep as a scenario…');
    await dialog.getByLabel('What does this run show?').fill('ten silent minutes are no fault');
    await page.keyboard.press('Enter');
    await dialog.getByRole('button', { name: 'Save', exact: true }).click();
    await reads(page.locator('.announcement')).toMatch(/the run is kept in heater.test.yaml/);
    expect(onDisk('heater.yaml')).toBe(patient);
    expect(await runSuite(findScenarioFiles([root]))).toMatchObject({
      ok: true,
      scenarios: [{ name: 'ten silent minutes are no fault' }],
    });
  });

  test('on a phone, history shows where a draft would have acted differently, and what it cannot tell', async () => {
    const { page, panel, reads, setText, daemon } = await edit({ 'heater.yaml': HEATER }, '#edit/heater.yaml', PHONE);
    const body = JSON.stringify({ event: 'reading', data: { celsius: 19 } });
    await fetch(`${daemon.http}/api/machines/heater/events`, { method: 'POST', body });
    await setText(HEATER.replace('< 19.5', '< 18').replace('10m', '5m'));
    await page.getByRole('button', { name: 'Try', exact: true }).click();
    const trial = panel('Try');
    const overflow = () => page.evaluate(() => document.documentElement.scrollWidth - innerWidth);
    await reads(trial).toMatch(/Let time pass/);
    expect(await overflow()).toBe(0);

    await trial.getByRole('button', { name: 'With history' }).click();
    await reads(trial.getByRole('list', { name: 'Differences' })).toMatch(
      /reading celsius=19 until now running heating relay on draft idle relay off/,
    );
    await reads(trial.getByRole('list', { name: 'What history cannot tell' })).toMatch(/changes "inputs"/);
    expect(await overflow()).toBe(0);
  });
});
