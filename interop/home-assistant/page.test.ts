// With SCREENSHOT=docs/images/home-assistant.png, this also takes the manual's picture.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { launchBrowser } from '../../test/support/browser.js';
import { ROOT, runDaemon } from '../../test/support/command.js';
import { folder } from '../../test/support/folder.js';
import { connectClient } from '../../test/support/mqtt.js';
import { SETUP_TIMEOUT, startHomeAssistant } from './rig/home-assistant.js';

test("the thermostat has a page in Home Assistant's own frontend", { timeout: SETUP_TIMEOUT }, async () => {
  const home = await startHomeAssistant();
  onTestFinished(() => home.close());
  // The frontend insists on the rest of onboarding, whose steps would call outside servers.
  await home.stop();
  const done = ['user', 'core_config', 'analytics', 'integration'];
  writeFileSync(
    join(home.folder, '.storage/onboarding'),
    JSON.stringify({ version: 4, key: 'onboarding', data: { done } }),
  );
  await home.start();

  const thermostat = readFileSync(join(ROOT, 'devices/thermostat.yaml'), 'utf8');
  const daemon = await runDaemon([folder({ 'thermostat.yaml': thermostat }), '--homeassistant']);
  await home.addMqtt(daemon.mqttPort);
  const mqtt = await connectClient(daemon.mqtt, ['cmnd/heater/POWER']);
  mqtt.client.on(
    'message',
    (topic, level) => topic.startsWith('cmnd/') && mqtt.client.publish('stat/heater/POWER', level),
  );
  await mqtt.publish('tele/living-room/SENSOR', '{"DS18B20":{"Temperature":18.4}}');
  await expect.poll(() => home.state('binary_sensor.thermostat_heater_reported')).toBe('on');
  const devices = await home.send({ type: 'config/device_registry/list' });

  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1000, height: 690 } });
  // Home Assistant would fetch the logos from an outside server.
  await page.route(
    (url) => url.origin !== home.url || url.pathname.startsWith('/api/brands/'),
    (route) => route.abort(),
  );
  const tokens = { hassUrl: home.url, access_token: home.token, expires: Date.now() + 3_600_000 };
  await page.addInitScript((text) => {
    localStorage.setItem('hassTokens', text);
    localStorage.setItem('dockedSidebar', '"always_hidden"');
  }, JSON.stringify(tokens));
  await page.goto(`${home.url}/config/devices/device/${devices.find(({ name }) => name === 'Thermostat').id}`);
  await expect
    .poll(() => page.locator('ha-config-device-page').ariaSnapshot(), { timeout: 120_000, interval: 500 })
    .toMatch(/Target.*18\.4 °C.*Heater reported.*heating.*Problem.*OK/s);
  // Icons come later, one for each of the six entities.
  await expect.poll(() => page.locator('ha-state-icon path').count()).toBeGreaterThanOrEqual(6);
  expect(home.problems()).toEqual([]);
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT, animations: 'disabled' });
});
