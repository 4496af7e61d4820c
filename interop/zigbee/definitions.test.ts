// Checks the pickers' offers for every device that Zigbee2MQTT supports.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkDefinition } from '../../test/adapters/hardware/zigbee-rules.js';

const [PACKAGE, VERSION] = ['zigbee-herdsman-converters', '26.139.0'];

function definitions() {
  const home = join(homedir(), '.cache/ufsm-interop', `zigbee-${VERSION}`);
  const devices = join(home, 'node_modules', PACKAGE, 'dist/devices');
  if (!existsSync(devices)) {
    mkdirSync(home, { recursive: true });
    writeFileSync(join(home, 'package.json'), '{}');
    execFileSync('npm', ['install', '--ignore-scripts', '--loglevel=error', `${PACKAGE}@${VERSION}`], { cwd: home });
  }
  const load = createRequire(join(home, 'package.json'));
  const files = readdirSync(devices).filter((file) => file.endsWith('.js') && file !== 'index.js');
  return files
    .flatMap((file) => load(join(devices, file)).definitions ?? [])
    .map((written) => {
      const { model, vendor, description, exposes } = load(PACKAGE).prepareDefinition(written);
      const listed = typeof exposes === 'function' ? exposes({ isDummyDevice: true }, {}) : exposes;
      return JSON.parse(JSON.stringify({ model, vendor, description, exposes: listed }));
    });
}

test('every offer compiles, and reads or switches the right property', { timeout: 900_000 }, () => {
  const results = definitions().map(checkDefinition);
  const offers = results.flatMap((result) => result.offers).filter(({ type }) => type !== 'message');
  const outputs = offers.filter(({ role }) => role === 'output');
  console.log({
    devices: results.length,
    withNoOffer: results.filter((result) => result.offers.length === 1).length,
    inputs: offers.length - outputs.length,
    outputs: outputs.length,
    byPreset: outputs.filter(({ keys }) => 'zigbee2mqtt' in keys).length,
  });
  expect(results.length).toBeGreaterThan(4000);
  expect(results.flatMap(({ failures }) => failures).join('\n')).toBe('');
});
